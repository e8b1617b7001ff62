// Alerts as they are raised, the newest first.

import { address } from "./address.js";
import { ask, get, load, pause, showOffline } from "./api.js";
import { empty, h, note, put } from "./dom.js";
import { exportButton } from "./export.js";
import { hitKeys, hitRow } from "./hits.js";

const PAGE = 100, MOST_ROWS = 500, MOST_EXPORTED = 10_000;

/** Until the signal. A hidden tab lets go, since a browser has only six connections to one host. */
async function follow(after, signal, { onAlert, onGap, onState }) {
  while (!signal.aborted) {
    if (!document.hidden) {
      const source = new EventSource(`api/events?after=${after}`), connected = new AbortController();
      source.onopen = () => {
        showOffline(false);
        onState(true);
      };
      source.onmessage = ({ data }) => {
        const alert = JSON.parse(data);
        after = alert.seq;
        onAlert(alert);
      };
      source.addEventListener("gap", onGap);
      await new Promise((resolve) => {
        source.onerror = resolve;
        signal.addEventListener("abort", resolve, { signal: connected.signal });
        document.addEventListener("visibilitychange", resolve, { signal: connected.signal });
      });
      source.close();
      connected.abort();
      onState(false);
      // This finds out whether the daemon or the session has ended.
      await get("session", signal).catch((error) => error.code === "unreachable" && showOffline(true));
    }
    await pause();
  }
}

async function feed(before, signal) {
  const { events, seq } = await ask("events", { before, limit: PAGE }, signal);
  const list = h("ol.hits.card", events.toReversed().map((alert) => hitRow(alert)));
  const state = h("span.live", { role: "status" }), gap = h("div"), older = h("p.actions");
  const nothing = empty(before ? "No older alerts" : "No alerts yet",
    h("p", "One appears here when a new call meets a ", h("a", { href: address("rules") }, "rule"), "."));
  const body = h("div", events.length ? [list, hitKeys()] : nothing), seqs = events.map((alert) => alert.seq);
  const offerOlder = () => put(older, before && h("a", { href: address("alerts") }, "← Newest"),
    seqs.length >= PAGE && h("a", { href: address("alerts", { before: seqs[0] }) }, "Older →"));
  offerOlder();
  if (!before) {
    follow(seq, signal, {
      onAlert(alert) {
        if (!list.isConnected) put(body, list, hitKeys());
        list.prepend(hitRow(alert));
        if (seqs.push(alert.seq) > MOST_ROWS) {
          seqs.shift();
          list.lastChild.remove();
        }
        offerOlder();
      },
      onGap: () => put(gap, note("some alerts are no longer kept; a search finds what they were about")),
      onState: (isLive) => put(state, isLive ? "Live" : "Reconnecting…").classList.toggle("on", isLive),
    });
  }
  return [h("div.heading", h("h1", "Alerts ", !before && state), exportButton("events", { limit: MOST_EXPORTED }, "alerts")), gap, body, older];
}

export function alertsView(params, signal) {
  const place = h("div");
  load(place, signal, () => feed(Number(params.get("before")) || undefined, signal));
  return place;
}
