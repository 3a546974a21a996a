// The user's work, and its steps for Undo and Redo.

import { recall, store } from "./storage.js";

const MOST_STEPS = 30;

export const work = {
  document: null, // as the server's `Document`, with every change made that the server has answered
  editing: null, // the form's changes: {from: the document before them, change: a fix, typed: each field's text, isRead}
  measured: [], // uploads
  pinned: null, // {figures: as the server's `Pinned`, document}
  earlier: [], // steps, for Undo
  later: [], // and for Redo
  run: "", // of the server that was last seen
};
let typingPlace = null; // a field's key, or the text. Typing elsewhere begins a new step.

export function save() {
  try {
    store(work);
  } catch {
    if (work.earlier.shift()) save(); // the storage is full
  }
}

/** Take up the work that was saved, unless the command has just been given a spec. Undo then leads back to it. */
export function resume({ first, is_given, run }) {
  Object.assign(work, recall());
  if (!work.document || (is_given && work.run !== run)) replaceDocument(first);
  work.run = run;
}

/** Return the spec as it stands, with any changes that the server has yet to make in it. */
function presentStep() {
  return structuredClone({ document: work.document, editing: work.editing?.isRead ? null : work.editing });
}

const isSame = (step, other) => JSON.stringify(step) === JSON.stringify(other);

function beginStep(place = null) {
  const present = presentStep();
  if (present.document && !isSame(present, work.earlier.at(-1))) {
    work.earlier = [...work.earlier, present].slice(-MOST_STEPS);
  }
  work.later = [];
  typingPlace = place;
}

/** Let the next keystroke begin a new step, wherever it is. */
export function endStep() {
  typingPlace = null;
}

export function typeInField(key, text) {
  if (typingPlace !== key) beginStep(key);
  // Each keystroke in a field changes the document as it was before them all, so a half-typed value removes nothing.
  const isAnotherField = work.editing?.isRead && Object.keys(work.editing.typed).at(-1) !== key;
  if (!work.editing || isAnotherField) work.editing = { from: work.document, typed: {} };
  delete work.editing.typed[key]; // the server takes them in order
  work.editing.typed[key] = text;
  work.editing.isRead = false;
}

export function typeInText(text) {
  if (typingPlace !== "text") beginStep("text");
  Object.assign(work, { document: { ...work.document, text }, editing: null });
}

export function applyFix(change) {
  beginStep();
  work.editing = { from: work.document, change, typed: {}, isRead: false };
}

export function replaceDocument(replacement) {
  beginStep();
  Object.assign(work, { document: replacement, editing: null });
}

export const undo = () => move(work.earlier, work.later);
export const redo = () => move(work.later, work.earlier);

function move(source, destination) {
  const present = presentStep();
  while (isSame(source.at(-1), present)) source.pop();
  if (source.length) {
    destination.push(present);
    Object.assign(work, source.pop());
  }
  endStep();
}
