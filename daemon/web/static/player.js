// The page's one audio element, so that only one thing ever plays.

import { send } from "./api.js";
import { toast } from "./dom.js";

export const LEAD_SECONDS = 2; // heard before and after a hit
const LONGEST_CLIP_SECONDS = 120;
export const audio = document.querySelector("audio");
let path = null, owner = null;

function release() {
  owner?.setAttribute("aria-pressed", "false");
  owner = null;
}

export function stop() {
  release();
  audio.removeAttribute("src");
  audio.load();
  audio.defaultPlaybackRate = 1;
}

/** Both speakers are mixed, since a headset may have one ear. */
export function open(call, span = {}) {
  path = `calls/${encodeURIComponent(call)}/audio?${new URLSearchParams({ ...span, mix: 1 })}`;
  audio.src = `api/${path}`;
}

/** A failure is reported by the error event. */
export const play = () => audio.play().catch(() => {});

export function toggleClip(hit, control) {
  const wasPlaying = owner === control;
  stop();
  if (wasPlaying) return;
  const start = Math.max(0, hit.start - LEAD_SECONDS);
  const end = Math.min(hit.end + LEAD_SECONDS, start + LONGEST_CLIP_SECONDS);
  open(hit.call, { start: start.toFixed(2), end: end.toFixed(2) });
  (owner = control).setAttribute("aria-pressed", "true");
  play();
}

audio.addEventListener("ended", release);
audio.addEventListener("error", () => {
  release();
  // The element does not say why, but the daemon does.
  send(path, { headers: { Range: "bytes=0-1" } }).then(
    () => toast("the audio broke off; play it again"),
    (error) => toast(error.message));
});
