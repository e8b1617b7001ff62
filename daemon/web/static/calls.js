// The list of calls, by their filters and by what was or was not said in them.

import { dropZone, noCallsYet } from "./adding.js";
import { address, changed, go } from "./address.js";
import { ask, load, user } from "./api.js";
import { empty, field, form, h } from "./dom.js";
import { exportButton } from "./export.js";
import { filterControls, filterFields, hasFilters } from "./filters.js";
import { callName, cautions, chance, clock, counted, moment, tagChip } from "./format.js";

const PAGE = 100, SHOWN_TAGS = 3;
const UNSHOWN_TAGS = ["from", "to", "uniqueid"];

function callRow(call, query) {
  const tags = Object.entries(call.tags).filter(([key]) => !UNSHOWN_TAGS.includes(key));
  return h("li.call",
    h("a", { href: address("call", { id: call.call, q: query }) }, callName(call)),
    h("span.quiet", moment(call.time)),
    h("span.quiet.length", clock(call.seconds)),
    h("span.chips",
      call.open && h("span.chip.rule", "going on"),
      call.gaps.length > 0 && h("span.chip.caution", "has gaps"),
      Object.entries(call.said ?? {}).map(([said, probability]) =>
        h("span.chip.rule", h("bdi", said), `: ${chance(probability)}`)),
      tags.slice(0, SHOWN_TAGS).map(tagChip)));
}

async function listing(params, signal) {
  const page = Math.max(1, Math.floor(params.get("page")) || 1), offset = (page - 1) * PAGE;
  const request = { ...filterFields(params), said: params.getAll("said"), not_said: params.getAll("not"), newest_first: true };
  const query = request.said[0] ?? request.not_said[0];
  const reply = await ask("calls", { ...request, offset, limit: PAGE + 1 }, signal);
  const calls = reply.calls.slice(0, PAGE), hasMore = reply.calls.length > PAGE;
  if (!calls.length) {
    const isNarrowed = query || hasFilters(params) || page > 1;
    return [cautions(reply), isNarrowed ? empty("No calls match", h("p", h("a", { href: address("calls") }, "Show all calls"))) : noCallsYet()];
  }
  const list = (some) => some.length > 0 && h("ol.card", some.map((call) => callRow(call, query)));
  const unsure = calls.filter((call) => call.unsure);
  return [
    cautions(reply),
    h("div.heading",
      h("h2", { role: "status" }, hasMore || page > 1 ? `Calls ${offset + 1} to ${offset + calls.length}` : counted(calls.length, "call"),
        unsure.length > 0 && `, ${unsure.length} unsure`),
      exportButton("calls", request, "calls")),
    list(calls.filter((call) => !call.unsure)),
    unsure.length > 0 && h("section.unsure", h("h2", "Unsure"),
      h("p.quiet", "Something came close, or part of the call could not be searched. Listen before you act."), list(unsure)),
    h("p.actions",
      page > 1 && h("a", { href: changed({ page: page - 1 }) }, "← Newer"),
      hasMore && h("a", { href: changed({ page: page + 1 }) }, "Older →")),
    user.isAdmin && h("details", h("summary", "Add recordings"), dropZone()),
  ];
}

export function callsView(params, signal) {
  const place = h("section");
  load(place, signal, () => listing(params, signal));
  const box = (name, placeholder) => h("input", { type: "search", name, value: params.get(name), placeholder, dir: "auto", autocomplete: "off" });
  return [
    h("h1.unseen", "Calls"),
    form(".query", (given) => go(address("calls", given)),
      h("div.inline",
        field("Said", box("said", "@caller cancel")),
        field("Did not say", box("not", "@agent may be recorded")),
        h("button.primary", "List calls")),
      filterControls(params, signal)),
    place,
  ];
}
