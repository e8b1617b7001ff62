// How a query is expected to sound, and changing that. The address has a say=PHRASE=IPA for each change.

import { changed, go } from "./address.js";
import { ask, load } from "./api.js";
import { errorNote, field, form, h, note, put } from "./dom.js";

export function lexiconOf(params) {
  const lexicon = Object.create(null);
  for (const entry of params.getAll("say")) {
    const cut = entry.lastIndexOf("=");
    (lexicon[entry.slice(0, cut)] ??= []).push(entry.slice(cut + 1));
  }
  return lexicon;
}

function phraseForm(phrase, sayings, params) {
  const others = params.getAll("say").filter((entry) => !entry.startsWith(`${phrase}=`)), outcome = h("div");
  const hasLanguages = sayings.some(({ lang }) => lang !== sayings[0].lang);
  // Few people write IPA, so a spelling that sounds right will do.
  async function change(given) {
    try {
      const { pronunciations } = await ask("pronounce", { query: given.get("sound") });
      go(changed({ say: [...others, ...new Set(pronunciations.map(({ phones }) => `${phrase}=${phones}`))] }));
    } catch (error) {
      put(outcome, errorNote(error));
    }
  }
  return form(".saying", change,
    h("p.chips", h("bdi.phrase", phrase), sayings.map(({ phones, lang, guessed }) =>
      h("span.chip", `/${phones}/`, hasLanguages && ` ${lang}`, guessed && h("span.quiet", " guessed")))),
    h("div.inline",
      field("It sounds like", h("input", { name: "sound", required: true, placeholder: "another spelling, or /IPA/", autocomplete: "off" })),
      h("button", "Change"),
      others.length < params.getAll("say").length && h("a", { href: changed({ say: others }) }, "Undo")),
    outcome);
}

export function pronunciationPanel(params, signal) {
  const place = h("div"), warnings = h("div");
  load(place, signal, async () => {
    const reply = await ask("pronounce", { query: params.get("q"), lexicon: lexiconOf(params) }, signal);
    put(warnings, reply.warnings.map(note));
    return [...new Set(reply.pronunciations.map(({ phrase }) => phrase))].map((phrase) =>
      phraseForm(phrase, reply.pronunciations.filter((each) => each.phrase === phrase), params));
  });
  return [h("details.pronunciation", { open: params.has("say") }, h("summary", "Pronunciation"), place), warnings];
}
