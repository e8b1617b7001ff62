// Dropping in recordings, and what an empty index says.

import { refresh } from "./address.js";
import { send, user } from "./api.js";
import { button, empty, field, h, put } from "./dom.js";
import { duration } from "./format.js";

function outcomeOf(report) {
  const outcome = report.indexed ? `added, ${duration(report.seconds)}`
    : report.forgotten ? "left out, because it was erased earlier" : "here already";
  return [outcome, ...report.warnings].join(". ");
}

export function dropZone() {
  const log = h("ul.uploads", { "aria-live": "polite" }), done = h("div");
  const speakers = h("input", { placeholder: "caller, agent", name: "speakers" });
  let queue = Promise.resolve();

  async function upload(file, state) {
    put(state, "listening to it…");
    const query = new URLSearchParams({ name: file.name, modified: file.lastModified / 1000, speakers: speakers.value });
    try {
      put(state, outcomeOf(await (await send(`recordings?${query}`, { method: "POST", body: file })).json()));
      if (!done.firstChild) put(done, button("Done", refresh, ".primary"));
    } catch (error) {
      put(state, h("span.bad", error.message.replace(`${file.name}: `, "")));
    }
  }
  function add(files) {
    for (const file of files) {
      const state = h("span", "waiting");
      log.append(h("li", h("bdi", file.name), ": ", state));
      queue = queue.then(() => upload(file, state));
    }
  }
  const picker = h("input", { type: "file", multiple: true, hidden: true, onchange: () => add(picker.files) });
  const hover = (isOver) => (event) => {
    event.preventDefault();
    zone.classList.toggle("over", isOver);
    if (event.type === "drop") add(event.dataTransfer.files);
  };
  const zone = h("div.drop", { ondragover: hover(true), ondragleave: hover(false), ondrop: hover(false) },
    field("Who is on the left and right channels (optional)", speakers),
    h("p", "Drop recordings here, or ", button("choose files", () => picker.click(), ".plain")), picker, log, done);
  return zone;
}

export function noCallsYet() {
  return empty("There are no calls yet", user.isAdmin && dropZone(),
    h("p", "Whoever runs phonespot can add a folder of recordings with ", h("code", "phonespot index FOLDER"),
      ", or connect the phone system to ", h("code", "phonespot serve"), "."));
}
