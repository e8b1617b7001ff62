// Having the heavier recogniser listen again, a few matches at a time, while the results are on show.

import { changed } from "./address.js";
import { ask, get, load } from "./api.js";
import { button, h, put } from "./dom.js";

const BUDGETS = [6, 12, 24, null]; // each round pays only for what is new. The last is the daemon's own
let knownMode;

/** "off", "offered" or "always", as the daemon is set up. */
export async function recheckMode(signal) {
  if (!knownMode) {
    const [status, health] = await Promise.all([ask("status", {}, signal), get("health", signal)]);
    knownMode = !status.can_recheck ? "off" : health.rechecks ? "always" : "offered";
  }
  return knownMode;
}

export const recheckOffer = () => h("p", h("a", { href: changed({ recheck: 1 }) }, "Recheck"),
  h("span.quiet", " listens again to the doubtful matches. It takes longer."));

/** `show` puts a reply, and the request that gave it, into `results`. */
export function rechecking(request, results, show, signal) {
  const bar = h("div.recheck", { role: "status" }), waiting = h("span");
  load(bar, signal, async () => {
    for (const budget of BUDGETS) {
      put(bar, h("p.quiet", "Rechecking… ", waiting));
      const rechecked = { ...request, recheck: true, recheck_budget: budget };
      const reply = await ask("search", rechecked, signal);
      const update = () => {
        show(reply, rechecked);
        put(waiting);
      };
      // The list must not change under someone who is reviewing it.
      if (results.contains(document.activeElement)) put(waiting, button("Show the new results", update, ".plain"));
      else update();
      if (!reply.unchecked) break;
    }
    return h("p.quiet", "The recheck is over. ", waiting);
  });
  return bar;
}
