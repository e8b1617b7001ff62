// A list of hits or alerts, to hear and to mark right or wrong, by mouse or by keyboard.

import { ofHit } from "./address.js";
import { ask } from "./api.js";
import { h, isShortcut, keyHelp, toast } from "./dom.js";
import { callName, chance, clock, moment } from "./format.js";
import { toggleClip } from "./player.js";

const SURE = 0.8, ROWS_AT_ONCE = 40, GROWING_MS = 100;
export const LIKE = "sounds like: "; // begins the name of a spoken query
export const hitKeys = (more = { O: "open the call" }) => keyHelp({ "J K": "next, previous", P: "play", R: "right", W: "wrong", ...more });

/** The context is a rough transcript, which may spell the match otherwise, or lack it. */
function words({ query, context, missing, speaker }) {
  if (missing) return ["Did not say ", h("mark", speaker ? query.replace(/^@\S+ /, "") : query)];
  if (query.startsWith(LIKE)) return context || "Sounds like the example";
  const phrases = query.split(/[()]|@\S+|\b(?:AND|OR|NOT|NEAR\S*)(?=\s|\()/).map((each) => each.trim()).filter(Boolean);
  const escaped = phrases.map((each) => each.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  const parts = (context ?? "").split(new RegExp(`(?<![\\p{L}\\p{N}])(${escaped.join("|") || "$."})(?![\\p{L}\\p{N}])`, "iu"));
  if (parts.length === 1) return [h("mark", query), context && h("span.quiet", ` in “${context}”`)];
  return parts.map((part, number) => (number % 2 ? h("mark", part) : part));
}

function sureness(hit) {
  const [kind, label] = !hit.decision ? ["miss", "Near miss"] : hit.score >= SURE ? ["sure", "Sure"] : ["likely", "Likely"];
  return h(`span.score.${kind}`, { title: [`Heard as /${hit.heard}/`, hit.not_rechecked].filter(Boolean).join(". Not rechecked: ") },
    h("b", chance(hit.score)), h("span", label, hit.rechecked && ", rechecked"));
}

function verdictButtons(hit) {
  const show = () => controls.forEach((each) => each.setAttribute("aria-pressed", each.value === hit.verdict));
  async function give(verdict) {
    const { call, channel, start, end, query, missing } = hit;
    try {
      await ask("verdict", { call, channel, start, end, query, missing, verdict });
      hit.verdict = verdict;
      show();
    } catch (error) {
      toast(`the verdict was not saved: ${error.message}`);
    }
  }
  const controls = Object.entries({ right: "Right", wrong: "Wrong" }).map(([value, label]) =>
    h(`button.${value}`, { type: "button", value, onclick: () => give(hit.verdict === value ? null : value) }, label));
  show();
  return h("div.verdict", { role: "group", "aria-label": "Verdict" }, controls);
}

/** `play` replaces the clip; `href`, the link to the call. Within a call, `isBrief` leaves out its name. */
export function hitRow(hit, { play = toggleClip, href = ofHit(hit), isBrief = false } = {}) {
  const control = h("button.play", { type: "button", "aria-label": "Play", onclick: () => play(hit, control) });
  // Coming back from its call, a reviewer goes on from this hit.
  const place = `${hit.call} ${hit.channel} ${hit.start}`, onclick = () => history.replaceState({ place }, "");
  if (history.state?.place === place) setTimeout(() => document.activeElement.matches("input") || row.focus());
  const row = h("li.hit", { tabindex: -1 }, control,
    h("div.said",
      h("p.words", { dir: "auto" }, words(hit)),
      h("p.about",
        hit.rule && h("bdi.chip.rule", hit.rule),
        hit.speaker && h("bdi.chip", hit.speaker),
        !isBrief && [h("a", { href, onclick }, callName(hit)), h("span", moment(hit.time))],
        h("span", `${hit.missing ? "by" : "at"} ${clock(hit.missing ? hit.end : hit.start)}`))),
    sureness(hit), verdictButtons(hit));
  return row;
}

/** A long list is shown at once, and its later rows follow. */
export function hitList(hits, options = () => ({})) {
  const list = h("ol.hits.card");
  (function grow() {
    const shown = list.childElementCount;
    list.append(...hits.slice(shown, shown + ROWS_AT_ONCE).map((hit) => hitRow(hit, options(hit))));
    if (list.childElementCount < hits.length) setTimeout(grow, GROWING_MS);
  })();
  return list;
}

function onKey(event) {
  const rows = [...document.querySelectorAll(".hit")], row = event.target.closest(".hit");
  if (!rows.length || !isShortcut(event)) return;
  const move = (step) => (row ? rows[rows.indexOf(row) + step] : rows[0])?.focus();
  const press = (selector) => row.querySelector(selector)?.click();
  const mark = (verdict) => {
    press(`.${verdict}[aria-pressed=false]`);
    move(1);
  };
  const actions = { j: () => move(1), k: () => move(-1) };
  if (row) {
    Object.assign(actions, {
      arrowdown: actions.j, arrowup: actions.k, p: () => press(".play"), o: () => press("a"),
      r: () => mark("right"), w: () => mark("wrong"),
    });
  }
  if (row === event.target) actions[" "] = actions.enter = actions.p;
  const action = actions[event.key.toLowerCase()];
  if (action) {
    event.preventDefault();
    if (!(event.repeat && /^[rw]$/i.test(event.key))) action();
  }
}

addEventListener("keydown", onKey);
