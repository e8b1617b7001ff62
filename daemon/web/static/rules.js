// The rules that raise alerts: how right each has been, and adding, changing, trying and removing them.

import { address, go, refresh } from "./address.js";
import { ask, load, user } from "./api.js";
import { button, confirmed, empty, errorNote, field, form, h, put, toast } from "./dom.js";
import { whereOf } from "./filters.js";
import { cautions, counted, percent } from "./format.js";
import { hitList } from "./hits.js";

const SHOWN = 200, TRIAL_DAYS = 30, DAY_MS = 86_400_000;
const tagTexts = (where = {}) => Object.entries(where).flatMap(([key, values]) => [values].flat().map((value) => `${key}=${value}`));
const withinText = (within) => (typeof within === "number" ? `${within}s` : within);

function precision({ right = 0, wrong = 0 } = {}) {
  if (!(right + wrong)) return h("span.score.miss", h("span", "Not reviewed"));
  return h("span.score", h("b", `${percent(right / (right + wrong))} right`), h("span", `of ${right + wrong} reviewed`));
}

async function remove({ name }) {
  if (!(await confirmed(`Remove “${name}”?`, "It will raise no more alerts. Those that it has raised stay.", "Remove"))) return;
  await ask("remove_rules", { names: [name] }).then(refresh, (error) => toast(error.message));
}

function ruleRow(rule, isFromFile, reviewed) {
  const mayChange = user.isAdmin && !isFromFile;
  return h("li.rule-row",
    h("div.said", h("p.words", h("bdi", rule.name)),
      h("p.about",
        h("span", rule.missing ? "When nobody says " : "When someone says ", h("code", h("bdi", rule.missing ?? rule.query)),
          rule.within && ` within ${withinText(rule.within)}`),
        tagTexts(rule.where).map((text) => h("bdi.chip", text)),
        rule.once && h("span.chip", "once a call"),
        rule.recheck && h("span.chip", "rechecked"),
        isFromFile && h("span.chip", "set in the watch file"))),
    precision(reviewed),
    h("div.actions",
      h("a.button", { href: address("rules", { edit: rule.name }) }, mayChange ? "Change" : "Try"),
      mayChange && button("Remove", () => remove(rule), ".erase")));
}

async function trial(rule, signal) {
  const since = new Date(Date.now() - TRIAL_DAYS * DAY_MS).toJSON();
  let reply = await ask("try_rules", { rules: [rule], since }, signal), period = ` of the last ${TRIAL_DAYS} days`;
  if (!reply.calls) [reply, period] = [await ask("try_rules", { rules: [rule] }, signal), ""];
  const [{ alerts, per_day: daily, examples }] = reply.trials;
  return [
    cautions(reply),
    h("p.trial", { role: "status" }, `On the ${counted(reply.calls, "call")}${period} it would have raised `, h("b", counted(alerts, "alert")),
      daily > 0 && `, about ${Number(daily.toPrecision(2)).toLocaleString()} a day`, "."),
    examples.length > 0 && hitList(examples),
  ];
}

function editor(old, names, maySave, signal) {
  const outcome = h("div"), input = (name, value, more) => h("input", { name, value, autocomplete: "off", ...more });
  function ruleOf(given) {
    const text = (name) => given.get(name)?.trim() || undefined, isMissing = given.get("kind") === "missing";
    return {
      name: text("name"), [given.get("kind")]: text("words"), within: isMissing ? text("within") : undefined,
      where: whereOf(given.getAll("tag").filter(Boolean)), threshold: text("threshold") && text("threshold") / 100,
      once: !isMissing && given.has("once"), recheck: given.has("recheck"), eager: !isMissing && !given.has("recheck") && old.eager,
    };
  }
  async function save(given) {
    try {
      const rule = ruleOf(given), isRenamed = rule.name !== old.name;
      if (isRenamed && names.includes(rule.name)) throw new Error("another rule has that name");
      const { warnings = [] } = await ask("set_rules", { rules: [rule] });
      if (isRenamed && old.name) await ask("remove_rules", { names: [old.name] });
      go(address("rules"));
      toast(["the rule is saved", ...warnings].join(": "));
    } catch (error) {
      put(outcome, errorNote(error));
    }
  }
  const tryOut = () => element.reportValidity() && load(put(outcome), signal, () => trial(ruleOf(new FormData(element)), signal));
  const kind = h("select", { name: "kind", onchange: () => showKind() },
    h("option", { value: "query" }, "someone says"), h("option", { value: "missing", selected: Boolean(old.missing) }, "nobody says"));
  const within = field("Within (empty: the whole call)", input("within", withinText(old.within), { placeholder: "30s" }));
  const once = h("label.check", h("input", { type: "checkbox", name: "once", checked: Boolean(old.once) }), "Only once a call");
  const recheck = h("label.check", { title: "A heavier recogniser listens first. The alert comes some seconds later." },
    h("input", { type: "checkbox", name: "recheck", checked: Boolean(old.recheck) }), "Recheck first");
  const showKind = () => (within.hidden = !(once.hidden = kind.value === "missing"));
  showKind();
  const element = form(".card.editor", maySave ? save : tryOut,
    field("Name", input("name", old.name, { required: true, autofocus: true })),
    h("div.inline", field("Alert when", kind),
      field("These words", input("words", old.missing ?? old.query, { required: true, dir: "auto", placeholder: "@caller (cancel OR close my account)" }))),
    h("div.fields",
      [...tagTexts(old.where), ""].map((text) => field("Only calls tagged", input("tag", text, { placeholder: "direction=in" }))),
      field("At least this sure, in %", input("threshold", old.threshold && Number((100 * old.threshold).toFixed(4)), { type: "number", min: 0, max: 100, step: "any", placeholder: "automatic" })),
      within, once, recheck),
    h("div.actions", maySave && h("button.primary", "Save"), button("Try on past calls", tryOut), h("a", { href: address("rules") }, "Cancel")));
  return [h("div.heading", h("h1", old.name ? h("bdi", old.name) : "A new rule")), element, outcome];
}

async function rulesPage(params, signal) {
  const [reply, verdicts] = await Promise.all([ask("rules", {}, signal), ask("verdicts", { limit: 0 }, signal)]);
  const { rules } = reply, fromFile = new Set(reply.from_file), names = rules.map(({ name }) => name);
  if (params.has("edit") || params.has("new")) {
    const old = rules.find(({ name }) => name === params.get("edit")) ?? {};
    return editor(old, names, user.isAdmin && !fromFile.has(old.name), signal);
  }
  const reviewed = new Map(verdicts.rules.map((each) => [each.rule, each])), shown = params.has("all") ? rules : rules.slice(0, SHOWN);
  return [
    h("div.heading", h("h1", "Rules"), h("a.button.primary", { href: address("rules", { new: 1 }) }, user.isAdmin ? "Add a rule" : "Try a rule")),
    cautions(reply),
    rules.length ? h("ol.card", shown.map((rule) => ruleRow(rule, fromFile.has(rule.name), reviewed.get(rule.name))))
      : empty("No rules yet", h("p", "A rule raises an alert when something is said in a live call, or when it should have been and was not.")),
    shown.length < rules.length && h("p", h("a", { href: address("rules", { all: 1 }) }, `Show all ${counted(rules.length, "rule")}`)),
  ];
}

export function rulesView(params, signal) {
  const place = h("div");
  load(place, signal, () => rulesPage(params, signal));
  return place;
}
