// Starts the page, and turns what the user does into changes of the work.

import { asMenu, byId, element } from "./dom.js";
import { buildForm } from "./form.js";
import { releaseHeight, showMeasured } from "./result.js";
import { Refused, ask, upload } from "./server.js";
import { otherRecords } from "./storage.js";
import { download, notify, specChanged, toPin, update } from "./update.js";
import { applyFix, redo, replaceDocument, resume, typeInField, typeInText, undo, work } from "./work.js";

const setup = await ask("setup", {});

function typedInField(key, text) {
  typeInField(key, text);
  specChanged({ isTyping: true });
}

function typedInText() {
  typeInText(byId("text").value);
  specChanged({ isTyping: true });
}

function take(replacement) {
  replaceDocument(replacement);
  byId("layout").querySelector("[data-zoom=fit]").click();
  specChanged();
  releaseHeight();
}

function listMeasured() {
  showMeasured(work.measured, {
    onPorts(file, ports) {
      file.ports = ports;
      update();
    },
    onRemove(file) {
      work.measured = work.measured.filter((other) => other !== file);
      listMeasured();
      update();
    },
  });
}

/** Hand files to the server, which tells a spec, a board, a result and a measurement apart. */
async function openFiles(files, areMeasured = false) {
  if (!files.length) return;
  try {
    const uploads = await Promise.all(files.map((file) => upload(file, setup.limits)));
    const call = { document: work.document, measured: work.measured, uploads, are_measured: areMeasured };
    const opened = await ask("open", call);
    work.measured = opened.measured;
    listMeasured();
    if (opened.document) take(opened.document);
    else update();
    notify(opened.notes);
  } catch (error) {
    if (!(error instanceof Refused)) throw error;
    notify(error.faults);
  }
}

function wireFiles() {
  for (const id of ["open", "measure"]) {
    const chooser = byId(`${id}-file`);
    byId(id).onclick = () => chooser.click();
    chooser.onchange = () => {
      openFiles([...chooser.files], id === "measure");
      chooser.value = "";
    };
  }
  document.ondragover = document.ondragleave = document.ondrop = (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", event.type === "dragover");
    if (event.type === "drop") openFiles([...event.dataTransfer.files]);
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
  byId("afresh").onclick = () => take({ ...work.document, stored: null, stored_text: "" });
  byId("download").onclick = () => download(".zip");
  byId("again").onclick = () => specChanged();
  byId("notice").lastElementChild.onclick = () => notify([]);
  for (const [id, move] of Object.entries({ undo, redo })) {
    byId(id).onclick = () => {
      move();
      specChanged();
    };
  }
  document.addEventListener("fix", ({ detail }) => {
    byId("result").focus({ preventScroll: true }); // its button is about to go
    applyFix(detail);
    specChanged();
  });
  document.querySelectorAll(".menu").forEach(asMenu);
}

/** Make a menu's button that opens a document. */
function choice(offered, title, about) {
  const parts = [element("b", {}, title), element("span", { className: "quiet" }, about)];
  return element("button", { onclick: () => take(offered) }, ...parts);
}

function listExamples() {
  const buttons = setup.examples.map((example) => {
    const firstComment = example.text.match(/^# (.*)/)?.[1] ?? "";
    return choice(example, example.file.replace(".yaml", ""), firstComment);
  });
  byId("examples").lastElementChild.append(...buttons);
}

/** Offer the specs of other tabs, whether those are open or closed. */
function listRecent() {
  const buttons = otherRecords().map(({ time, work: other }) => {
    const when = new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    const lines = other.document.text.split("\n").filter((line) => /^\s*[^\s#]/.test(line));
    return choice(other.document, `${other.document.file}, ${when}`, lines.slice(0, 5).join(" · ").slice(0, 160));
  });
  byId("recent").hidden = !buttons.length;
  byId("recent").lastElementChild.replaceChildren(...buttons);
}

buildForm(setup.groups, typedInField);
byId("text").oninput = typedInText;
byId("reading").open = matchMedia("(min-width: 1100px)").matches;
window.onstorage = listRecent;
listExamples();
listRecent();
wireButtons();
wireFiles();
resume(setup);
listMeasured();
specChanged();
