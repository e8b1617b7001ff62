// Requests to the daemon, and the states of a view that waits for one.

import { button, errorNote, h, put } from "./dom.js";

const RETRY_MS = 1500;
export const user = { name: "", isAdmin: false };

export function showOffline(isOffline) {
  document.getElementById("offline").hidden = !isOffline;
}

/** Gives the response, or throws an error with the daemon's code and message. */
export async function send(path, options = {}) {
  const response = await fetch(`api/${path}`, options).catch(() => options.signal?.throwIfAborted());
  if (response?.ok) {
    showOffline(false);
    return response;
  }
  let error = (await response?.json().catch(() => null))?.error;
  // A proxy has replies of its own, for a daemon that is down and for what it refuses.
  if (response?.status < 502) error ??= { message: `the request was refused (${response.status})` };
  if (error) showOffline(false);
  error ??= { code: "unreachable", message: "phonespot is not answering; try again in a moment" };
  if (error.code === "no_audio") error.message = `this call cannot be played: ${error.message}`;
  if (error.code === "unauthorized" && user.name) location.reload();
  throw Object.assign(new Error(), error);
}

export function post(path, fields, options = {}) {
  const headers = { "Content-Type": "application/json", ...options.headers };
  return send(path, { ...options, method: "POST", body: JSON.stringify(fields), headers });
}

export const ask = async (op, fields = {}, signal) => (await post(op, fields, { signal })).json();
export const get = async (path, signal) => (await send(path, { signal })).json();
export const pause = (ms = RETRY_MS) => new Promise((resolve) => setTimeout(resolve, ms));

/** Fills `place` with what `render` resolves to. It waits out a restart, so it must only read. */
export async function load(place, signal, render) {
  if (!place.childElementCount) put(place, h("p.loading", { role: "status" }, "Loading…"));
  place.setAttribute("aria-busy", "true");
  while (!signal?.aborted) {
    try {
      const content = await render();
      signal?.throwIfAborted();
      put(place, content);
    } catch (error) {
      if (signal?.aborted) return;
      if (error.code === "unreachable") {
        showOffline(true);
        await pause();
        continue;
      }
      const mayPass = !/^(bad_|no_audio)/.test(error.code);
      put(place, errorNote(error), mayPass && button("Try again", () => load(put(place), signal, render)));
    }
    return place.removeAttribute("aria-busy");
  }
}
