// One call: its audio, the hits in it, what is known of it, and erasing it.

import { address, changed } from "./address.js";
import { ask, load, user } from "./api.js";
import { Deck } from "./deck.js";
import { button, confirmed, empty, form, h, note, put, toast } from "./dom.js";
import { callName, cautions, clock, duration, moment } from "./format.js";
import { hitKeys, hitList } from "./hits.js";
import { LEAD_SECONDS } from "./player.js";
import { lexiconOf } from "./pronunciation.js";

const MOST_HITS = 500, NEAR_MISS = 0.03, SHOWN_GAPS = 20;
const literally = (text) => text.replace(/[*?[]/g, "[$&]");

async function erase(call) {
  const consequence = "Its speech, tags, alerts and verdicts go for good, with any audio that phonespot keeps. " +
    "A recording in the phone system's own folder stays there.";
  if (!(await confirmed("Erase this call?", consequence, "Erase"))) return;
  try {
    await ask("forget", { call: call.call });
    location.replace(address("calls"));
    toast("the call is erased");
  } catch (error) {
    toast(error.message);
  }
}

function gapNote({ gaps }) {
  const spans = gaps.slice(0, SHOWN_GAPS).map(([start, end]) =>
    (end > start ? `${duration(end - start)} lost at ${clock(start)}` : `cut off at ${clock(start)}`));
  return gaps.length > 0 && note(`this call has gaps: ${spans.join(", ")}${gaps.length > SHOWN_GAPS ? " and more" : ""}.`);
}

function finder(call, deck, params, signal) {
  const place = h("div");
  let searching = new AbortController();
  function play(hit) {
    deck.seek(hit.start - LEAD_SECONDS);
    deck.play();
  }
  function find(query) {
    searching.abort();
    searching = new AbortController();
    deck.showHits([]);
    if (!query) return put(place).removeAttribute("aria-busy");
    const own = AbortSignal.any([signal, searching.signal]);
    load(place, own, async () => {
      const reply = await ask("search", { query, call: call.call, lexicon: lexiconOf(params), all: true, limit: MOST_HITS }, own);
      const hits = reply.hits.filter((hit) => hit.decision || hit.score >= NEAR_MISS).sort((a, b) => a.start - b.start);
      deck.showHits(hits);
      const warnings = reply.warnings?.filter((text) => reply.warning_codes?.[text] !== "lost_audio"); // the gaps are on show
      return [cautions({ ...reply, warnings }), hits.length ? [hitList(hits, () => ({ play, isBrief: true })), hitKeys({})]
        : h("p.quiet", { role: "status" }, "Nothing like that was heard in this call.")];
    });
  }
  function submit(given) {
    history.replaceState(null, "", changed({ q: given.get("q").trim() })); // the call plays on
    find(given.get("q").trim());
    document.activeElement.blur();
  }
  find(params.get("q"));
  const box = h("input", { type: "search", name: "q", value: params.get("q"), "aria-label": "Find in this call", placeholder: "Find in this call", dir: "auto", autocomplete: "off" });
  return h("section", form(".inline", submit, box, h("button", "Find")), place);
}

function facts(call) {
  return h("dl.facts.card",
    Object.entries(call.tags).map(([key, value]) => h("div", h("dt", h("bdi", key)),
      h("dd", h("a", { href: address("calls", { tag: `${key}=${literally(value)}` }) }, h("bdi", value))))),
    h("div.wide", h("dt", "Recording"), h("dd", h("bdi", call.stream))));
}

export function callView(params, signal) {
  const place = h("div");
  load(place, signal, async () => {
    const reply = await ask("calls", { call: params.get("id") ?? "" }, signal), [call] = reply.calls;
    if (!call) {
      return [cautions({ damage: reply.damage }),
        empty("This call is not here", h("p", "It was erased, or is older than what phonespot keeps."))];
    }
    const deck = new Deck(call, (Number(params.get("t")) || 0) - LEAD_SECONDS, signal);
    return [
      h("div.heading",
        h("div", h("h1", callName(call)), h("p.quiet", `${moment(call.time)} · ${clock(call.seconds)}`, call.open && " so far")),
        user.isAdmin && button("Erase…", () => erase(call), ".erase")),
      gapNote(call), deck.element, finder(call, deck, params, signal), facts(call),
    ];
  });
  return place;
}
