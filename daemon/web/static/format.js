// Numbers, times and calls, as people read them.

import { h, note } from "./dom.js";

const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
const two = (number) => String(number).padStart(2, "0");

export const moment = (time) => (time ? MOMENT.format(new Date(time)) : "Date unknown");
export const dayOf = (date) => `${date.getFullYear()}-${two(date.getMonth() + 1)}-${two(date.getDate())}`;
export const percent = (share) => `${Math.round(100 * share)}%`;
// No recogniser is certain.
export const chance = (score) => percent(Math.min(score, 0.99));
export const counted = (count, noun, plural = `${noun}s`) => `${count.toLocaleString()} ${count === 1 ? noun : plural}`;
export const speakerName = (name, channel) => name ?? `channel ${channel}`;

/** The start of a local day, so many days after the one written as 2026-11-02. */
export function midnight(day, later = 0) {
  const date = new Date(`${day}T00:00`);
  date.setDate(date.getDate() + later);
  return date;
}

export function clock(seconds) {
  const whole = Math.floor(seconds), hours = Math.floor(whole / 3600), minutes = Math.floor(whole / 60) % 60;
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(whole % 60)}`;
}

export function duration(seconds) {
  const [unit, size] = seconds >= 5400 ? ["hour", 3600] : seconds >= 90 ? ["minute", 60] : ["second", 1];
  return counted(Math.round(10 * seconds / size) / 10, unit);
}

export function bytes(count) {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(count, 1)) / 3));
  return `${Number((count / 1000 ** power).toPrecision(3))} ${["bytes", "kB", "MB", "GB", "TB"][power]}`;
}

/** Of a call or a hit: who spoke to whom, or else the last part of its name. */
export function callName({ tags = {}, stream }) {
  if (tags.from && tags.to) return h("span", h("bdi", tags.from), " → ", h("bdi", tags.to));
  return h("bdi", stream.split("/").filter(Boolean).at(-1) ?? stream);
}

export const tagChip = ([key, value]) => h("span.chip", h("bdi.quiet", key), " ", h("bdi", value));

/** All that a reply says of its own limits. */
export function cautions({ warnings = [], warning_codes: codes = {}, damage = [] }) {
  const forConsole = warnings.map((text) => (codes[text] === "lost_audio" ? `${text.split(";")[0]}; the list of calls shows which` : text));
  return [...forConsole, ...damage.map((cause) => `some calls could not be read: ${cause}`)].map(note);
}
