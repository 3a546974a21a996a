// Starts the page, and turns what the user does into changes of the work.

import { asMenu, byId, element } from "./dom.js";
import { buildForm } from "./form.js";
import { showMeasured } from "./result.js";
import { Refused, ask, upload } from "./server.js";
import { download, notify, specChanged, toPin, update } from "./update.js";
import { remember, replaceDocument, resume, undo, work } from "./work.js";

const OPENED = /\.(ya?ml|json|kicad_pcb)$/i; // any other file that is dropped is a measurement
const isBoard = (file) => /\.kicad_pcb$/i.test(file.name);
const isResult = (file) => /\.json$/i.test(file.name);

const setup = await ask("setup", {});
let lastTypedIn = null; // a field's key, or the text. Typing elsewhere begins a new step for Undo.

function typeIn(place) {
  if (place !== lastTypedIn) remember();
  lastTypedIn = place;
}

function typedInField(key, value) {
  // Each keystroke changes the document as it was before them all, so that a key which is typed afresh keeps its line.
  typeIn(key);
  work.editing ??= { from: work.document, typed: {} };
  work.editing.typed[key] = value;
  specChanged();
}

function typedInText() {
  typeIn(byId("text"));
  Object.assign(work, { document: { ...work.document, text: byId("text").value, stored: null }, editing: null });
  specChanged();
}

function take(document, change = {}) {
  lastTypedIn = null;
  replaceDocument(document);
  notify([]);
  byId("layout").querySelector("[data-zoom=fit]").click();
  return specChanged(change);
}

/** Open files in the order in which they build on each other: a spec, its boards, and a result. */
async function openFiles(files) {
  const rank = (file) => isBoard(file) + 2 * isResult(file);
  let document = work.document;
  for (const file of files.sort((a, b) => rank(a) - rank(b))) {
    ({ document } = await ask("open", { document, upload: await upload(file, setup.limits) }));
  }
  if (files.length) take(document);
}

async function compareFiles(files) {
  for (const file of files) {
    const added = await upload(file, setup.limits);
    work.measured = [...work.measured.filter(({ name }) => name !== added.name), added];
  }
  showMeasured(work.measured, () => update());
  if (files.length) update();
}

async function withFiles(use, files) {
  try {
    await use(files);
  } catch (error) {
    if (!(error instanceof Refused)) throw error;
    notify(error.faults);
  }
}

function wireFiles() {
  for (const [id, use] of [["open", openFiles], ["measure", compareFiles]]) {
    const chooser = byId(`${id}-file`);
    byId(id).onclick = () => chooser.click();
    chooser.onchange = () => withFiles(use, [...chooser.files]).then(() => (chooser.value = ""));
  }
  document.ondragover = document.ondragleave = document.ondrop = async (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", event.type === "dragover");
    const files = event.type === "drop" ? [...event.dataTransfer.files] : [];
    if (!files.length) return;
    await withFiles(openFiles, files.filter((file) => OPENED.test(file.name)));
    await withFiles(compareFiles, files.filter((file) => !OPENED.test(file.name)));
  };
}

function wireButtons() {
  const pin = (pinned) => {
    work.pinned = pinned;
    update();
  };
  byId("pin").onclick = () => pin({ figures: toPin, document: work.document });
  byId("unpin").onclick = () => pin(null);
  byId("restore").onclick = () => take(work.pinned.document);
  byId("download").onclick = () => download(".zip");
  byId("again").onclick = () => specChanged();
  byId("notice").lastElementChild.onclick = () => notify([]);
  byId("undo").onclick = () => {
    lastTypedIn = null;
    undo();
    specChanged();
  };
  document.addEventListener("fix", ({ detail }) => {
    byId("result").focus({ preventScroll: true }); // its button is about to go
    take(work.document, detail);
  });
  document.querySelectorAll(".menu").forEach(asMenu);
}

function listExamples() {
  const buttons = setup.examples.map((example) => {
    const about = element("span", { className: "quiet" }, example.text.match(/^# (.*)/)?.[1] ?? "");
    return element("button", { onclick: () => take(example) }, element("b", {}, example.file.replace(".yaml", "")), about);
  });
  byId("examples").lastElementChild.append(...buttons);
}

buildForm(setup.groups, typedInField);
byId("text").oninput = typedInText;
byId("reading").open = matchMedia("(min-width: 1100px)").matches;
listExamples();
wireButtons();
wireFiles();
resume(setup);
showMeasured(work.measured, () => update());
specChanged();
