// A plot that reads out its curves at the frequency under the pointer, or at the one that the arrow keys choose.

import { element } from "./dom.js";

const STEPS = { ArrowLeft: -1, ArrowRight: 1, PageDown: -10, PageUp: 10, Home: -Infinity, End: Infinity };

function mark(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

/** Make the figure of one of the server's plots. */
export function plotFigure({ title, svg, frame, x, frequencies, decimals, curves }) {
  const figure = element("figure", { innerHTML: svg, tabIndex: 0, ariaLabel: `${title}. The arrow keys read it out.` });
  const [drawing, cursor, text] = [figure.firstElementChild, mark("g", {}), element("output", { className: "readout" })];
  const [left, top, right, bottom] = frame;
  let index = Math.floor(x.length / 2);
  drawing.append(cursor);
  figure.append(text);

  function show(wanted) {
    if (!x.length) return;
    index = Math.min(Math.max(wanted, 0), x.length - 1);
    const here = curves.filter((curve) => curve.db[index] !== null);
    cursor.replaceChildren(
      mark("path", { d: `M${x[index]},${top}V${bottom}`, stroke: "currentColor", "stroke-width": 0.15 }),
      ...here.map((curve) => mark("circle", { cx: x[index], cy: curve.y[index], r: 0.7, fill: curve.colour })),
    );
    const lines = here.map(({ name, colour, db }) => {
      const line = element("div", {}, `${name} ${db[index].toFixed(decimals)} dB`);
      line.style.color = colour;
      return line;
    });
    text.replaceChildren(element("b", {}, frequencies[index]), ...lines);
    const isLeft = x[index] < (left + right) / 2;
    Object.assign(text.style, { left: isLeft ? "" : "14%", right: isLeft ? "7%" : "" });
  }

  figure.onpointermove = figure.onpointerdown = ({ clientX }) => {
    const pointer = new DOMPoint(clientX, 0).matrixTransform(drawing.getScreenCTM().inverse()).x;
    const distances = x.map((stop) => Math.abs(stop - pointer));
    show(distances.indexOf(Math.min(...distances)));
  };
  figure.onkeydown = (event) => {
    if (!(event.key in STEPS)) return;
    event.preventDefault();
    show(index + STEPS[event.key]);
  };
  figure.onfocus = () => show(index);
  figure.onblur = figure.onpointerleave = () => [cursor, text].forEach((part) => part.replaceChildren());
  return figure;
}
