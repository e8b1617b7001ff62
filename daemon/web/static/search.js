// The search view: by typed words, or by a stretch of a call that the address names with `like`.

import { noCallsYet } from "./adding.js";
import { address, changed, go, ofHit } from "./address.js";
import { ask, load } from "./api.js";
import { countsOf, dayChart } from "./chart.js";
import { button, empty, form, h, put } from "./dom.js";
import { exportButton } from "./export.js";
import { filterControls, filterFields, hasFilters } from "./filters.js";
import { cautions, clock, counted, duration } from "./format.js";
import { hitKeys, hitList, LIKE } from "./hits.js";
import { lexiconOf, pronunciationPanel } from "./pronunciation.js";
import { rechecking, recheckMode, recheckOffer } from "./recheck.js";

const PAGE = 100, FAINTEST = 0.005;
const EXAMPLES = {
  "direct debit": "a word, a name or a phrase, however it is spelled",
  "cancel OR refund": "either of them",
  "parcel AND refund": "both, in one call",
  "card NEAR/5 stolen": "within five seconds of each other",
  "@agent sorry": "from one speaker",
};

async function requestOf(params, signal) {
  const filters = filterFields(params);
  if (!params.has("like")) return { ...filters, query: params.get("q"), lexicon: lexiconOf(params) };
  const [channel, start, end] = ["channel", "start", "end"].map((key) => Number(params.get(key)));
  const call = params.get("like"), { stream } = (await ask("calls", { call }, signal)).calls[0] ?? {};
  if (!stream) throw Object.assign(new Error("the call with that example is no longer here"), { code: "bad_stream" });
  return { ...filters, query: `${LIKE}${call}@${start}`, examples: [{ stream, call, channel, start, end }] };
}

async function welcome(signal) {
  const status = await ask("status", {}, signal);
  if (!status.calls) return [cautions(status), noCallsYet()];
  return empty(`Search what was said in ${counted(status.calls, "call")}`,
    h("dl.examples", Object.entries(EXAMPLES).map(([q, meaning]) =>
      [h("dt", h("a", { href: changed({ q }) }, q)), h("dd", meaning)])));
}

/** Counting every call reads them all through, so it waits to be asked. */
function chartOf(hits, isCut, request, signal) {
  const { query, examples, ...rest } = request, place = h("div");
  const countAll = () => load(place, signal, async () => {
    const timezone = Intl.DateTimeFormat().resolvedOptions().timeZone;
    const reply = await ask("calls", { ...rest, said: [query], count_by: "day", timezone }, signal);
    return [dayChart(reply.counts), cautions(reply)];
  });
  const remark = isCut && [`, for the best ${hits.length} hits `, !examples && button("Count every call", countAll, ".plain")];
  return put(place, dayChart(countsOf(hits), remark));
}

function results(reply, { all, limit, ...request }, params, signal) {
  const hits = reply.hits.filter((hit) => hit.decision), isCut = hits.length >= limit;
  const misses = reply.hits.filter((hit) => !hit.decision && hit.score >= FAINTEST);
  const calls = counted(new Set(hits.map((hit) => hit.call)).size, "call");
  const list = (some) => hitList(some, (hit) => ({
    href: request.examples ? ofHit(hit, null) : address("call", [
      ["id", hit.call], ["t", hit.start], ["q", hit.query], ...params.getAll("say").map((each) => ["say", each])]),
  }));
  const nearMisses = h("div");
  const showMisses = ({ target }) => put(nearMisses, target.open && [list(misses), !hits.length && hitKeys()]);
  return [
    cautions(reply),
    hits.length ? [
      chartOf(hits, isCut, request, signal),
      h("div.heading",
        h("div",
          h("h2", { role: "status" }, `${isCut ? "The best " : ""}${counted(hits.length, "hit")} in ${calls}`),
          h("p.caveat", "The words around a hit are a rough guess.")),
        exportButton("search", request, "hits")),
      list(hits),
      isCut && h("p", h("a.more", { href: changed({ limit: 4 * limit }) }, "Show more hits")),
      hitKeys(),
    ] : empty("No hits", h("p", hasFilters(params) ? "Try without the filters, or in other words."
      : "Try other words for it, or check its pronunciation.")),
    // One example is little to go by, so its right matches often fall short of a yes.
    misses.length > 0 && h("details.misses", { ontoggle: showMisses, open: Boolean(request.examples) },
      h("summary", counted(misses.length, "near miss", "near misses")), nearMisses),
  ];
}

function exampleNote(params) {
  const [start, end] = ["start", "end"].map((key) => Number(params.get(key)));
  return h("p.like", "Speech that sounds like ",
    h("a", { href: address("call", { id: params.get("like"), t: start }) }, `the ${duration(end - start)} from ${clock(start)} of a call`));
}

export function searchView(params, signal) {
  const isSpoken = params.has("like"), isAsked = isSpoken || params.has("q"), place = h("section");
  const limit = Number(params.get("limit")) || PAGE;
  load(place, signal, async () => {
    if (!isAsked) return welcome(signal);
    const request = { ...await requestOf(params, signal), all: true, limit, recheck: false };
    const [reply, mode] = await Promise.all([ask("search", request, signal), isSpoken ? "off" : recheckMode(signal)]);
    if (!reply.hits.length && !(await ask("status", {}, signal)).calls) return [cautions(reply), noCallsYet()];
    const shown = h("div.results"), show = (...answered) => put(shown, results(...answered, params, signal));
    const isWanted = mode === "always" || params.has("recheck");
    return [mode !== "off" && (isWanted ? rechecking(request, shown, show, signal) : recheckOffer()), show(reply, request)];
  });
  function submit(given) {
    const query = given.get("q").trim();
    const kept = query ? (query === params.get("q") ? ["say"] : []) : ["like", "channel", "start", "end"];
    given.set("q", query);
    go(address("search", [...given, ...[...params].filter(([key]) => kept.includes(key))]));
  }
  const box = h("input", {
    type: "search", name: "q", value: params.get("q"), "aria-label": "What was said", dir: "auto",
    placeholder: "What was said?", autofocus: !isAsked, autocomplete: "off", autocapitalize: "off",
  });
  return [
    h("h1.unseen", "Search"),
    form(".query", submit, h("div.box", box, h("button.primary", "Search")), filterControls(params, signal)),
    isSpoken ? exampleNote(params) : isAsked && pronunciationPanel(params, signal),
    place,
  ];
}
