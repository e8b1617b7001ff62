// Elements are built, never parsed from strings, so users' text stays text.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(element.style, value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  return put(element, children);
}

/** Replaces an element's children. Lists are flattened, and what is false or empty is left out. */
export function put(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return element;
}

/** h("p.note", { role: "alert" }, "text", child). The attributes may be left out. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.className = classes.join(" ");
  return fill(element, rest[0]?.constructor === Object ? rest.shift() : {}, rest);
}

export function svg(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export const button = (label, onclick, kind = "") => h(`button${kind}`, { type: "button", onclick }, label);
export const field = (label, input) => h("label.field", h("span", label), input);
export const note = (text) => h("p.note", sentence(text));
export const errorNote = (error) => h("p.note.error", { role: "alert" }, sentence(error.message));
export const empty = (title, ...advice) => h("div.empty", h("h2", title), advice);
// A message may start with a name, which must stay as it is.
const sentence = (text) => text.replace(/^(?!phonespot)[a-z](?=[a-z]* )/, (first) => first.toUpperCase())
  .split(/`([^`]+)`/).map((part, number) => (number % 2 ? h("code", part) : part));

export function form(kind, submit, ...children) {
  const onsubmit = (event) => {
    event.preventDefault();
    submit(new FormData(event.target));
  };
  return h(`form${kind}`, { onsubmit }, children);
}

let toastTimer;
export function toast(text) {
  const place = put(document.getElementById("toast"), h("p", sentence(text)));
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => put(place), 8000);
}

/** Resolves to whether the user agreed. */
export function confirmed(question, consequence, verb) {
  const dialog = h("dialog", { "aria-label": question }, h("h2", question), h("p", consequence),
    h("div.actions",
      button("Cancel", () => dialog.close()),
      button(verb, () => dialog.close("yes"), ".danger")));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => {
    dialog.remove();
    resolve(dialog.returnValue === "yes");
  }));
}

/** Whether a key is free to be a shortcut. */
export function isShortcut(event) {
  const isTyping = event.target.closest("input:not([type=range]), select, textarea, dialog");
  return !(isTyping || event.ctrlKey || event.metaKey || event.altKey || event.defaultPrevented);
}

export function keyHelp(keys) {
  return h("p.keys", Object.entries(keys).map(([key, meaning]) =>
    h("span", key.split(" ").map((each) => h("kbd", each)), meaning)));
}
