// Filters by date, speaker and tag, as controls and as a request's fields.

import { changed } from "./address.js";
import { ask } from "./api.js";
import { field, h, put } from "./dom.js";
import { midnight } from "./format.js";

const TAG_FORM = "a tag and its value, such as to=201";

/** KEY=VALUE texts as the `where` of a request. */
export function whereOf(texts) {
  const where = Object.create(null);
  for (const text of texts) {
    const [, key, value] = text.match(/^([^=]+)=(.*)$/s) ?? [];
    if (!key) throw Object.assign(new Error(`“${text}” is not ${TAG_FORM}`), { code: "bad_request" });
    (where[key.trim()] ??= []).push(value.trim());
  }
  return where;
}

export function filterFields(params) {
  const day = (key, later) => (params.has(key) ? midnight(params.get(key), later).toJSON() ?? params.get(key) : null);
  return { since: day("from", 0), until: day("to", 1), speaker: params.get("speaker"), where: whereOf(params.getAll("tag")) };
}

export const hasFilters = (params) => ["from", "to", "speaker", "tag"].some((key) => params.has(key));

/** For inside a form. */
export function filterControls(params, signal) {
  const chosen = params.get("speaker"), tags = params.getAll("tag");
  const speaker = h("select", { name: "speaker" }), suggestions = h("datalist", { id: "tags" });
  function offer({ speakers = [], tags = {} }) {
    const names = new Set([...speakers, chosen].filter(Boolean)), selected = speaker.value || chosen;
    put(speaker, h("option", { value: "" }, "Anyone"),
      [...names].map((name) => h("option", { value: name, selected: name === selected }, name)));
    put(suggestions, Object.entries(tags).flatMap(([key, values]) =>
      (values.length ? values : [""]).map((value) => h("option", { value: `${key}=${value}` }))));
  }
  offer({});
  ask("facets", {}, signal).then(offer, () => {}); // the view itself reports what is wrong
  const date = (name) => h("input", { type: "date", name, value: params.get(name) });
  const isWide = matchMedia("(min-width: 641px)").matches;
  return h("details.filters", { open: isWide || hasFilters(params) }, h("summary", "Filters"),
    h("div.fields",
      field("From", date("from")), field("To", date("to")), field("Speaker", speaker),
      field("Tag", h("input", { name: "tag", list: "tags", placeholder: "to=201", pattern: "[^=]+=.*", title: TAG_FORM, autocomplete: "off" })),
      suggestions),
    tags.length > 0 && h("p.chips", tags.map((tag) => [
      h("input", { type: "hidden", name: "tag", value: tag }),
      h("a.chip", { href: changed({ tag: tags.filter((each) => each !== tag) }), "aria-label": `Remove the filter ${tag}` }, h("bdi", tag), " ×"),
    ])));
}
