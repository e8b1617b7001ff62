// The frame around the views. Each view is a function of its address's values, and of a signal
// that is aborted when the user leaves it.

import { address, current } from "./address.js";
import { alertsView } from "./alerts.js";
import { send, user } from "./api.js";
import { callView } from "./call.js";
import { callsView } from "./calls.js";
import { button, h, isShortcut, put, toast } from "./dom.js";
import { stop } from "./player.js";
import { rulesView } from "./rules.js";
import { searchView } from "./search.js";
import { statusView } from "./status.js";

const TABS = { search: "Search", calls: "Calls", alerts: "Alerts", rules: "Rules", status: "Status" };
const VIEWS = new Map(Object.entries({
  search: searchView, calls: callsView, call: callView, alerts: alertsView, rules: rulesView, status: statusView,
}));

const page = h("div.page", { tabindex: -1 });
const tabs = h("nav", { "aria-label": "Views" });
let leaving = new AbortController();

function show() {
  leaving.abort();
  leaving = new AbortController();
  stop();
  const { view, params } = current();
  const name = VIEWS.has(view) ? view : "search";
  const tab = name === "call" ? "calls" : name;
  document.title = `${TABS[tab]} · phonespot`;
  put(tabs, Object.entries(TABS).map(([each, label]) =>
    h("a", { href: address(each), "aria-current": each === tab && "page" }, label)));
  put(page, VIEWS.get(name)(params, leaving.signal));
  (page.querySelector("[autofocus]") ?? page).focus({ preventScroll: true });
}

function signOut() {
  send("session", { method: "DELETE" }).then(() => location.reload(), (error) => toast(error.message));
}

function focusSearch(event) {
  const box = page.querySelector("input[type=search]");
  if (event.key === "/" && box && isShortcut(event)) {
    event.preventDefault();
    box.focus();
    box.select();
  }
}

export function start() {
  const account = h("div.account", h("bdi.quiet", user.name), button("Sign out", signOut, ".plain"));
  document.querySelector("header").append(tabs, account);
  addEventListener("hashchange", show);
  addEventListener("keydown", focusSearch);
  show();
  return page;
}
