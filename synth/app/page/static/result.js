// The result's side of the page: a draft, a finished design, or one that is out of date.
// Its pieces come from the server as HTML, in which every word is escaped.

import { byId, element, message } from "./dom.js";
import { plotFigure } from "./readout.js";
import { zoomable } from "./zoom.js";

const TAGS = { stale: "out of date", draft: "draft", design: "" };
const OF_A_DESIGN = ["messages", "spread", "comparison", "unmeasured", "order", "all-dimensions", "omissions"];
const keepZoom = zoomable(byId("plan"), document.querySelectorAll("[data-zoom]"));

export let shown = "stale"; // or `draft`, or `design`

function setShown(kind) {
  shown = kind;
  document.body.dataset.shows = kind;
  for (const tag of document.querySelectorAll(".tag")) tag.textContent = TAGS[kind];
  for (const button of document.querySelectorAll("#pin, #download, #downloads button")) button.disabled = kind !== "design";
}

/** Let the head of the result take the height of what it holds. */
export function releaseHeight() {
  byId("head").style.minHeight = "";
}

/** Take away the verdict and every expected figure, and grey the rest. The head keeps its height, so nothing jumps. */
export function showStale() {
  byId("head").style.minHeight = `${byId("head").getBoundingClientRect().height}px`;
  for (const id of OF_A_DESIGN) byId(id).replaceChildren();
  if (shown === "design") byId("verdict").replaceChildren();
  for (const cell of byId("expected").querySelectorAll("td:not(:first-child)")) cell.textContent = "";
  setShown("stale");
}

/** Show a view in place of all that is shown. `kind` is `draft` or `design`. */
export function showView(view, kind) {
  for (const place of document.querySelectorAll("[data-piece]")) {
    if (kind === "design" || place.id !== "expected") place.replaceChildren();
  }
  addToView(view);
  keepZoom();
  setShown(kind);
}

/** Show a view's pieces and plots, and leave the other pieces as they are. */
export function addToView({ pieces, key, plots }) {
  for (const [id, html] of Object.entries(pieces)) byId(id).innerHTML = html;
  byId("key").innerHTML = key.join("");
  byId("plots").replaceChildren(...plots.map(plotFigure));
}

export function showMessages(id, messages) {
  byId(id).replaceChildren(...messages.map(message));
}

/** List the files that the design can give. */
export function showKinds(kinds, download) {
  const buttons = kinds.map(([kind, title]) =>
    element("button", { onclick: () => download(kind) }, element("span", { className: "quiet" }, kind), title),
  );
  byId("downloads").lastElementChild.replaceChildren(...buttons);
  byId("download").disabled = !kinds.some(([kind]) => kind === ".zip");
}

/** List the measurements, each with a field for its ports and a button that removes it. */
export function showMeasured(measured, { onPorts, onRemove }) {
  const rows = measured.map((file) => {
    const ports = element("input", { value: file.ports, placeholder: "all", maxLength: 40 });
    ports.title = "The coupler's ports, in the analyser's order, such as 1,3";
    ports.onchange = () => onPorts(file, ports.value);
    const remove = element("button", {}, "Remove");
    remove.onclick = () => {
      byId("measure").focus();
      onRemove(file);
    };
    return element("li", {}, element("b", {}, file.name), element("label", {}, "Ports ", ports), remove);
  });
  byId("measured").replaceChildren(...rows);
}
