// Signing in. The rest of the console is served only afterwards.

import { ask, get, load, user } from "./api.js";
import { errorNote, field, form, h, put } from "./dom.js";

const main = document.querySelector("main");

async function enter(session) {
  Object.assign(user, { name: session.name, isAdmin: session.role === "admin" });
  return (await import("./app.js")).start();
}

function signInForm(refusal) {
  const outcome = h("div", refusal && errorNote(refusal));
  async function signIn(given) {
    try {
      put(main, await enter(await ask("session", { token: given.get("token") })));
    } catch (error) {
      put(outcome, errorNote(error));
    }
  }
  const attributes = { name: "token", type: "password", autocomplete: "current-password" };
  return form(".card.sign-in", signIn,
    h("h1", "Sign in"),
    field("Your token", h("input", { ...attributes, required: true, autofocus: true })),
    outcome,
    h("button.primary", "Sign in"),
    h("p.quiet", "Whoever runs phonespot can make you one, with ", h("code", "phonespot token add"), "."));
}

const invitation = new URLSearchParams(location.hash.slice(1)).get("token");
if (invitation) history.replaceState(null, "", "#/search");
addEventListener("hashchange", () => location.hash.startsWith("#token=") && location.reload());

load(main, null, async () => {
  try {
    return await enter(await (invitation ? ask("session", { token: invitation }) : get("session")));
  } catch (error) {
    if (error.code === "unreachable") throw error;
    return signInForm((invitation || error.code !== "unauthorized") && error);
  }
});
