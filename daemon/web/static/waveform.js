// A stretch of a call, a lane for each speaker. A click seeks, and a drag selects.

import { h, put, svg } from "./dom.js";
import { clock, speakerName } from "./format.js";

const DRAG_PIXELS = 5, TICKS = 4;

function shape(peaks, loudest) {
  // The root lets quiet speech show beside a shout.
  const bars = peaks.map((peak, x) => {
    const half = Math.max(0.6, 46 * Math.sqrt(peak / loudest)).toFixed(1);
    return `M${x + 0.5} ${50 - half}v${2 * half}`;
  });
  return svg("svg", { viewBox: `0 0 ${peaks.length || 1} 100`, preserveAspectRatio: "none", "aria-hidden": "true" },
    svg("path", { d: bars.join("") }));
}

/** `shown` is the reply of the op `samples`, with peaks. */
export function waveform(call, shown, { onSeek, onSelect }) {
  const length = shown.end - shown.start || 1, share = (time) => `${100 * (time - shown.start) / length}%`;
  const stretch = (kind, start, end, title) => end >= shown.start && start <= shown.end &&
    h(`div.stretch.${kind}`, { title, style: { left: share(start), width: share(shown.start + end - start) } });
  const loudest = Math.max(0.01, ...shown.peaks.map((peaks) => Math.max(0, ...peaks)));

  function lane(channel, number) {
    const marks = h("div"), selection = h("div"), playhead = h("div.playhead");
    const timeAt = ({ clientX }) => {
      const { left, width } = track.getBoundingClientRect();
      return shown.start + length * Math.min(1, Math.max(0, (clientX - left) / width));
    };
    let press = null, isDrag = false;
    const track = h("div.track", {
      onpointerdown(event) {
        [press, isDrag] = [event.button ? null : event, false];
        track.setPointerCapture(event.pointerId);
      },
      onpointermove(event) {
        if (!press) return;
        isDrag ||= Math.abs(event.clientX - press.clientX) > DRAG_PIXELS;
        if (isDrag) onSelect(channel, timeAt(press), timeAt(event));
      },
      onpointerup(event) {
        if (press && !isDrag) onSeek(timeAt(event));
        press = null;
      },
      onpointercancel: () => (press = null),
    }, [...call.gaps, ...shown.missing].map(([start, end]) => stretch("gap", start, end, "No audio")),
    marks, shape(shown.peaks[number], loudest), selection, playhead);
    const element = h("div.lane", h("bdi", speakerName(call.speakers[channel], channel)), track);
    return { channel, element, marks, selection, playhead };
  }

  const lanes = shown.channels.map(lane);
  const ticks = Array.from({ length: TICKS + 1 }, (_, tick) => h("span", clock(shown.start + length * tick / TICKS)));
  return {
    element: h("div", lanes.map(({ element }) => element), h("div.axis", ticks)),
    showTime: (time) => lanes.forEach(({ playhead }) => (playhead.style.left = share(time))),
    showHits: (hits) => lanes.forEach(({ channel, marks }) => put(marks,
      hits.filter((hit) => hit.channel === channel).map((hit) => stretch(hit.decision ? "found" : "near", hit.start, hit.end, hit.query)))),
    showSelection: (chosen) => lanes.forEach(({ channel, selection }) => put(selection,
      chosen?.channel === channel && stretch("chosen", chosen.start, chosen.end))),
  };
}
