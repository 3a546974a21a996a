// Brings the page up to date with the user's work: reads the spec, drafts it, and then designs it.

import { byId, element, message } from "./dom.js";
import { showAtFields, showValues } from "./form.js";
import { addToView, releaseHeight, showKinds, showMessages, showStale, showView, shown } from "./result.js";
import { GONE, Refused, ask, events } from "./server.js";
import { endStep, save, work } from "./work.js";

const PAUSE = 400; // ms after a draft, in which a further keystroke starts no design
const PATIENCE = 700; // ms after a keystroke, in which a fault may be that of a half-typed value
const STATES = { reading: "Drafting", designing: "Designing", refused: "No design" }; // `done` shows the verdict

let running = new AbortController(); // of the update
let downloads = new AbortController(); // which only a change of the spec cancels
let typingPaused = Promise.resolve();
let stackNotes = []; // on the keys that went with the last change of stack
export let toPin = null; // of the design that is shown

const wait = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Say where the work stands. With `progress`, even if that is empty, the server is still at work. */
function setState(state, progress = null) {
  document.body.dataset.state = state;
  document.body.toggleAttribute("data-busy", progress !== null);
  byId("state").textContent = STATES[state] ?? byId("verdict").querySelector("strong").textContent;
  byId("progress").textContent = progress;
}

/** Show messages that belong to no design, such as those of a file that cannot be opened, until the next update. */
export function notify(messages) {
  byId("notice").hidden = !messages.length;
  byId("notice").firstElementChild.replaceChildren(...messages.map(message));
}

/** The spec has changed. What is shown is out of date from this moment. */
export function specChanged({ isTyping = false } = {}) {
  typingPaused = wait(isTyping ? PATIENCE : 0);
  downloads.abort();
  downloads = new AbortController();
  showStale();
  setState("reading", "");
  update();
}

/** Cancel any work, and show the spec afresh. A design that is finished is not made again. */
export async function update() {
  running.abort();
  const { signal } = (running = new AbortController());
  document.body.toggleAttribute("data-busy", true);
  notify([]);
  save();
  showWork();
  try {
    const { is_designed, shows_stored } = await read(signal);
    const call = { document: work.document, pinned: work.pinned?.figures };
    if (!is_designed && !shows_stored) await draft(call, signal);
    await design({ ...call, measured: work.measured }, signal);
  } catch (error) {
    await typingPaused;
    if (signal.aborted) return;
    if (!(error instanceof Refused)) throw error;
    showFailure(error);
  }
}

function showFailure({ faults, crashed }) {
  if (shown === "design") {
    // A design stays good though its advice or its comparison could not be finished.
    notify(faults);
    return setState("done");
  }
  showStale();
  showFaults(faults);
  byId("again").hidden = !crashed;
  setState("refused");
}

function showWork() {
  byId("undo").disabled = !work.earlier.length;
  byId("redo").disabled = !work.later.length;
  byId("again").hidden = true;
  byId("pinned").hidden = !work.pinned;
  byId("pinned").querySelector("span span").textContent = work.pinned?.figures.title ?? "";
  byId("file").textContent = work.document.file;
  if (byId("text").value !== work.document.text) byId("text").value = work.document.text;
}

/** Have the server make the form's changes and read the spec. Returns its reading, if that has no faults. */
async function read(signal) {
  const { from = work.document, typed = {}, change = {} } = work.editing ?? {};
  const reading = await ask("read", { document: from, typed, change }, signal);
  work.document = reading.document;
  if (work.editing) work.editing.isRead = true;
  stackNotes = reading.notes;
  save();
  showWork();
  showStored(reading.shows_stored);
  showValues(reading, typed);
  if (reading.faults) throw new Refused(reading);
  const rows = reading.understood.filter(([, value]) => value);
  byId("understood").replaceChildren(
    ...rows.map(([label, value]) => element("div", {}, element("dt", {}, label), element("dd", {}, value))),
  );
  showFaults([]);
  return reading;
}

/** Name the result that was opened, and say whether its copper is the one that is shown. */
function showStored(isShown) {
  byId("stored").hidden = !work.document.stored;
  byId("stored-name").textContent = work.document.stored?.name ?? "";
  byId("stored-shown").hidden = !isShown;
  byId("stored-left").hidden = isShown;
  byId("afresh").textContent = isShown ? "Design afresh" : "Close";
}

/** Show faults in place of the verdict, at their fields, and under the text where they have a line of it. */
function showFaults(faults) {
  showMessages("refusal", faults);
  showAtFields([...faults, ...stackNotes]);
  const lines = [...new Set(faults.map((fault) => fault.line).filter(Boolean))];
  byId("text-faults").replaceChildren(
    ...lines.map((line) => element("button", { onclick: () => selectLine(line) }, `Go to line ${line}`)),
  );
  byId("text").setAttribute("aria-invalid", lines.length > 0);
  if (lines.length) byId("understood").replaceChildren();
}

function selectLine(number) {
  const lines = byId("text").value.split("\n").slice(0, number);
  const end = lines.join("\n").length;
  byId("text").focus();
  byId("text").setSelectionRange(end - lines.at(-1).length, end);
}

async function draft(call, signal) {
  showStale();
  const { view, no_draft } = await ask("draft", call, signal);
  if (view) {
    showView(view, "draft");
  } else {
    await typingPaused;
    signal.throwIfAborted();
    showMessages("verdict", [{ text: `There is no draft: ${no_draft}`, severity: "note" }]);
  }
  setState("designing", "");
  await wait(PAUSE);
}

async function design(call, signal) {
  for await (const event of events("design", call, signal)) {
    if (event.view) {
      endStep();
      showView(event.view, "design");
      showKinds(event.kinds, download);
      showMessages("unmeasured", []);
      toPin = event.view.pin;
    }
    if (event.comparison) addToView(event.comparison);
    if (event.unmeasured) showMessages("unmeasured", event.unmeasured);
    if (event.messages) {
      // The verdict has the words of a note, so one is repeated only for its buttons.
      showMessages("messages", event.messages.filter(({ severity, fixes }) => severity !== "note" || fixes.length));
      showAtFields([...event.messages.filter(({ severity }) => severity === "miss"), ...stackNotes]);
    }
    setState(shown === "design" ? "done" : "designing", event.progress ?? "");
  }
  if (shown !== "design") throw new Refused(GONE);
  releaseHeight();
  setState("done");
}

/** Save one file of the design that is shown. The server gives none for any other spec. */
export async function download(kind) {
  const { signal } = downloads;
  setState("done", `Writing the ${kind} file`);
  try {
    const { name, data, notes = [] } = await ask("download", { document: work.document, kind }, signal);
    const href = URL.createObjectURL(new Blob([Uint8Array.from(atob(data), (byte) => byte.charCodeAt(0))]));
    element("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    notify(notes.map((text) => ({ text, severity: "note" })));
  } catch (error) {
    if (!signal.aborted) notify(error.faults);
  }
  if (!signal.aborted && shown === "design") setState("done");
}
