// How the daemon is doing, in plain words.

import { ask, get, load, pause } from "./api.js";
import { h } from "./dom.js";
import { bytes, counted, duration, moment } from "./format.js";

const REFRESH_MS = 5000, RECENT_MS = 3_600_000, LATE_SECONDS = 5, LOW_DISK_SHARE = 0.05;
const SOURCE_NAMES = { audiosocket: "AudioSocket", rtp: "RTP", sip: "SIPREC", twilio: "Twilio", websocket: "WebSocket" };

const line = (text, isBad = false) => ({ text, isBad });

function archive(status) {
  return [
    line(status.calls ? `${counted(status.calls, "call")} can be searched.` : "There are no calls yet."),
    status.calls_with_gaps && line(`${counted(status.calls_with_gaps, "call has", "calls have")} gaps, ${duration(status.gap_seconds)} in all.`),
    ...status.damage.map((cause) => line(`Some calls cannot be searched: ${cause}`, true)),
  ];
}

function live({ open_calls: open, lag_seconds: lag, dropped_seconds: dropped, uptime_seconds: uptime }) {
  const since = `since phonespot started, ${duration(uptime)} ago`;
  return [
    line(open ? `${counted(open, "call is", "calls are")} going on.` : "No call is going on."),
    lag > LATE_SECONDS ? line(`Listening is ${duration(lag)} behind, so alerts come late.`, true) : line("Listening is keeping up."),
    dropped ? line(`${duration(dropped)} of audio were dropped ${since}.`, true) : line(`No audio was dropped ${since}.`),
  ];
}

function source({ source, counters, last_call: last, sound, warning, warning_time: warned }) {
  const name = SOURCE_NAMES[source] ?? source;
  return [
    line(`${name}: ${last ? `${counted(counters.open_streams ?? 0, "channel")} open. The last call began ${moment(last)}.` : "no call has come yet."}`),
    sound.some(({ sounds_like: kind }) => kind === "noise") && line("A recent call sounded like noise. Its audio format may be set wrongly.", true),
    warning && line(`${moment(warned)}: ${warning}`, Date.now() - new Date(warned) < RECENT_MS),
  ];
}

function sources(status, health) {
  // The WebSocket routes are there whether they are wanted or not.
  const inUse = status.sources.filter(({ source, counters }) => !["twilio", "websocket"].includes(source) || Object.keys(counters).length);
  const lines = [
    ...inUse.flatMap(source),
    ...health.spools.map(({ indexed, failed }) => line(
      `A watched folder: ${counted(indexed, "recording")} added${failed ? `, and ${failed} that could not be read` : ""}.`, failed > 0)),
  ];
  return lines.length ? lines : [line("No phone system or watched folder is set up.")];
}

function disk(status, { disk_free_bytes: free, disk_bytes: size }) {
  const isLow = free < LOW_DISK_SHARE * size;
  const audio = status.audio_bytes ? `, and the audio of live calls ${bytes(status.audio_bytes)}` : "";
  return [line(`The index takes ${bytes(status.bytes)}${audio}.`), line(`${isLow ? "Only " : ""}${bytes(free)} of ${bytes(size)} are free.`, isLow)];
}

function deliveries({ receivers = [] }) {
  if (!receivers.length) return [line("Alerts are not sent to a webhook or a chat.")];
  return receivers.map(({ receiver, waiting, error }) => line(
    `To ${receiver}: ${waiting ? `${counted(waiting, "alert is", "alerts are")} waiting` : "all delivered"}${error ? ` (${error})` : ""}.`, Boolean(error)));
}

async function report(signal) {
  const [status, health] = await Promise.all([ask("status", {}, signal), get("health", signal)]);
  const topics = Object.entries({
    Calls: archive(status), "Live audio": live(health), Sources: sources(status, health), Disk: disk(status, health), Deliveries: deliveries(status),
  }).map(([title, lines]) => ({ title, lines: lines.filter(Boolean), isBad: lines.some((each) => each?.isBad) }));
  const troubled = topics.filter(({ isBad }) => isBad).map(({ title }) => title.toLowerCase());
  return [
    h("div.heading", h("h1", troubled.length ? `Needs attention: ${troubled.join(", ")}` : "All is well")),
    h("div.topics", topics.map(({ title, lines, isBad }) => h("section.card", h(`h2.live.${isBad ? "off" : "on"}`, title),
      lines.map(({ text, isBad }) => h(isBad ? "p.bad" : "p", text))))),
  ];
}

export function statusView(_, signal) {
  const place = h("div.status");
  (async () => {
    while (!signal.aborted) {
      if (!(document.hidden && place.firstChild)) await load(place, signal, () => report(signal));
      await pause(REFRESH_MS);
    }
  })();
  return place;
}
