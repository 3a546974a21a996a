// The user's work. The browser keeps it for this tab, and also for the next tab that is opened at this address.

const KEY = "synth-coupler";
const MOST_UNDOS = 30;

export const work = {
  document: null, // as the server's `Document`, with every change made that the server has answered
  editing: null, // while a field is typed in: {from: the document before that, typed: each field's text}
  measured: [], // uploads
  pinned: null, // {figures: as the server's `Pinned`, document}
  earlier: [], // documents, for Undo
  run: "", // of the server that was last seen
};

export function save() {
  try {
    for (const storage of [sessionStorage, localStorage]) storage.setItem(KEY, JSON.stringify(work));
  } catch (error) {
    if (work.earlier.shift()) save(); // the storage is full
  }
}

/** Take up the work that was saved, unless the command has just been given a spec. Undo then leads back to it. */
export function resume({ first, is_given, run }) {
  Object.assign(work, JSON.parse(sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY)));
  if (!work.document || (is_given && work.run !== run)) replaceDocument(first);
  work.run = run;
}

/** Keep the present document for Undo. */
export function remember() {
  if (work.document && JSON.stringify(work.document) !== JSON.stringify(work.earlier.at(-1))) {
    work.earlier = [...work.earlier, work.document].slice(-MOST_UNDOS);
  }
}

export function replaceDocument(document) {
  remember();
  Object.assign(work, { document, editing: null });
}

export function undo() {
  const present = JSON.stringify(work.document);
  while (work.earlier.length && JSON.stringify(work.document) === present) work.document = work.earlier.pop();
  work.editing = null;
}
