// Playing a whole call: its controls, its waveform at any zoom, and the stretch that is selected.

import { address } from "./address.js";
import { ask, load } from "./api.js";
import { h, isShortcut, keyHelp, put } from "./dom.js";
import { clock, duration, speakerName } from "./format.js";
import { audio, open, play } from "./player.js";
import { waveform } from "./waveform.js";

const SPEEDS = [0.75, 1, 1.25, 1.5, 2], SKIP_SECONDS = 5, NUDGE_SECONDS = 0.2, ZOOM = 4, NARROWEST_SECONDS = 8;
const SHORTEST_EXAMPLE = 0.2, LONGEST_EXAMPLE = 15, PIXELS_A_BAR = 3;

export class Deck {
  #call; #signal; #time; #wave; #selection; #drawing; #from = 0; #width;
  #hits = []; #channels = [0]; #isOpen = false;
  #lanes = h("div.lanes"); #offer = h("div.offer"); #clock = h("span.clock");
  #playButton = h("button.play", { type: "button", "aria-label": "Play", onclick: () => this.#toggle() });
  #slider = h("input", { type: "range", step: "any", "aria-label": "Position", oninput: ({ target }) => this.seek(Number(target.value)) });

  constructor(call, time, signal) {
    [this.#call, this.#signal, this.#width] = [call, signal, call.seconds];
    this.#slider.max = call.seconds;
    const onchange = ({ target }) => (audio.playbackRate = audio.defaultPlaybackRate = Number(target.value));
    const zoomButton = (sign, title, factor) =>
      h("button.zoom", { type: "button", title, "aria-label": title, onclick: () => this.#zoom(factor) }, sign);
    this.element = h("section.card.deck", this.#lanes,
      h("div.transport", this.#playButton, this.#clock, this.#slider,
        h("select", { "aria-label": "Speed", onchange }, SPEEDS.map((value) => h("option", { value, selected: value === 1 }, `${value}×`))),
        zoomButton("−", "Zoom out", ZOOM), zoomButton("+", "Zoom in", 1 / ZOOM)),
      this.#offer,
      keyHelp({ Space: "play", "← →": `skip ${SKIP_SECONDS} s, or less with Shift`, "[ ]": "select from here, to here" }));
    for (const type of ["play", "pause", "error"]) {
      audio.addEventListener(type, () => this.#playButton.setAttribute("aria-pressed", type === "play"), { signal });
    }
    audio.addEventListener("timeupdate", () => audio.readyState && this.#show(audio.currentTime), { signal });
    addEventListener("keydown", (event) => this.#onKey(event), { signal });
    this.seek(time);
    this.#select(null);
    this.#draw();
  }

  seek(time) {
    this.#show(Math.min(Math.max(0, time), this.#call.seconds));
    if (this.#isOpen) audio.currentTime = this.#time;
  }

  /** The audio is asked for only now, since the log takes that for listening. */
  play() {
    if (!this.#isOpen || audio.error) {
      open(this.#call.call);
      [audio.currentTime, this.#isOpen] = [this.#time, true];
    }
    play();
  }

  showHits(hits) {
    this.#hits = hits;
    this.#wave?.showHits(hits);
  }

  #toggle() {
    if (audio.paused || audio.error) this.play();
    else audio.pause();
  }

  #show(time) {
    this.#slider.value = this.#time = time;
    this.#slider.setAttribute("aria-valuetext", clock(time));
    put(this.#clock, `${clock(time)} / ${clock(this.#call.seconds)}`);
    const isOutside = time < this.#from || time > this.#from + this.#width;
    if (isOutside && this.#width < this.#call.seconds) this.#zoom(1);
    this.#wave?.showTime(time);
  }

  #zoom(factor) {
    const { seconds } = this.#call;
    this.#width = Math.min(seconds, Math.max(NARROWEST_SECONDS, this.#width * factor));
    this.#from = Math.max(0, Math.min(this.#time - this.#width / 3, seconds - this.#width));
    this.#draw();
  }

  #draw() {
    this.#drawing?.abort();
    this.#drawing = new AbortController();
    const signal = AbortSignal.any([this.#signal, this.#drawing.signal]);
    const peaks = Math.round(Math.min(innerWidth, 1000) / PIXELS_A_BAR);
    const request = { call: this.#call.call, start: this.#from, end: this.#from + this.#width, peaks };
    load(this.#lanes, signal, async () => {
      this.element.classList.remove("silent");
      const shown = await ask("samples", request, signal).catch((error) => {
        this.element.classList.toggle("silent", error.code === "no_audio");
        throw error;
      });
      const onSelect = (channel, one, other) => this.#select({ channel, start: Math.min(one, other), end: Math.max(one, other) });
      this.#channels = shown.channels;
      this.#wave = waveform(this.#call, shown, { onSeek: (time) => this.seek(time), onSelect });
      this.#wave.showTime(this.#time);
      this.#wave.showHits(this.#hits);
      this.#wave.showSelection(this.#selection);
      return this.#wave.element;
    });
  }

  #select(selection) {
    this.#selection = selection;
    this.#wave?.showSelection(selection);
    if (!selection) return put(this.#offer, h("span.quiet", "Drag across a word to find others that sound like it."));
    const { channel, start, end } = selection, seconds = end - start;
    const href = address("search", { like: this.#call.call, channel, start: start.toFixed(2), end: end.toFixed(2) });
    const onchange = ({ target }) => {
      this.#select({ ...selection, channel: Number(target.value) });
      this.#offer.querySelector("select").focus();
    };
    put(this.#offer, h("span", `${duration(seconds)} from ${clock(start)}`),
      h("select", { "aria-label": "Speaker", onchange }, this.#channels.map((value) =>
        h("option", { value, selected: value === channel }, speakerName(this.#call.speakers[value], value)))),
      seconds >= SHORTEST_EXAMPLE && seconds <= LONGEST_EXAMPLE ? h("a.button.primary", { href }, "Find others like it")
        : h("span.quiet", `Select a word or a phrase, of up to ${LONGEST_EXAMPLE} seconds.`));
  }

  #onKey(event) {
    const time = this.#time, { channel = this.#channels[0], start = time, end = time } = this.#selection ?? {};
    const step = event.shiftKey ? NUDGE_SECONDS : SKIP_SECONDS;
    const action = {
      " ": !event.target.closest("button, summary") && (() => this.#toggle()),
      ArrowLeft: () => this.seek(time - step),
      ArrowRight: () => this.seek(time + step),
      "[": () => this.#select({ channel, start: time, end: Math.max(time, end) }),
      "]": () => this.#select({ channel, start: Math.min(time, start), end: time }),
      Escape: () => this.#select(null),
    }[event.key];
    if (action && isShortcut(event)) {
      event.preventDefault();
      action();
    }
  }
}
