// Calls by day. A bar narrows the search to its days.

import { changed } from "./address.js";
import { h } from "./dom.js";
import { counted, dayOf, midnight } from "./format.js";

const MOST_BARS = 60, FEWEST_BARS = 7, DAY_MS = 86_400_000;
const DAY = new Intl.DateTimeFormat(undefined, { dateStyle: "medium" });

export function countsOf(hits) {
  const dayByCall = new Map(hits.filter((hit) => hit.time).map((hit) => [hit.call, dayOf(new Date(hit.time))]));
  return [...dayByCall.values()].map((key) => ({ key, calls: 1 }));
}

/** `counts` are as the op `calls` gives them. A day may come more than once. */
export function dayChart(counts, remark) {
  const dated = counts.filter(({ key }) => key), days = dated.map(({ key }) => key).sort();
  if (!days.length) return null;
  const last = days.at(-1), age = (day) => Math.round((midnight(last) - midnight(day)) / DAY_MS);
  const width = Math.ceil((age(days[0]) + 1) / MOST_BARS);
  const sums = Array(Math.max(FEWEST_BARS, Math.floor(age(days[0]) / width) + 1)).fill(0);
  for (const { key, calls } of dated) sums[Math.floor(age(key) / width)] += calls;
  const most = Math.max(...sums);
  const bars = sums.map((calls, back) => {
    const from = midnight(last, 1 - (back + 1) * width), to = midnight(last, -back * width);
    const title = `${DAY.formatRange(from, to)}: ${counted(calls, "call")}`;
    if (!calls) return h("span", { title });
    return h("a", { href: changed({ from: dayOf(from), to: dayOf(to) }), title, "aria-label": title },
      h("i", { style: { height: `${100 * calls / most}%` } }, calls === most && h("b", calls.toLocaleString())));
  });
  return h("figure.chart.card",
    h("figcaption", width === 1 ? "Matching calls by day" : `Matching calls, by ${width} days`, remark),
    h("div.bars", bars.reverse()),
    h("div.axis", h("span", DAY.format(midnight(last, 1 - sums.length * width))), h("span", DAY.format(midnight(last)))));
}
