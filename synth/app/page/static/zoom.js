// Zooms and pans the drawing in a frame, by the wheel, the pointer, the keys and buttons.

const MOST = 200; // times
const STEP = 1.6;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

/** Wire a frame and its buttons. Returns the function to call when the frame has a new drawing, which keeps the view. */
export function zoomable(frame, buttons) {
  let scale = 1;
  let centre = [0.5, 0.5]; // as shares of the whole drawing
  let whole = [1, 1];
  const drawing = () => frame.querySelector("svg");

  function show() {
    centre = centre.map((share) => clamp(share, 0.5 / scale, 1 - 0.5 / scale));
    const corner = whole.map((side, i) => side * (centre[i] - 0.5 / scale));
    drawing()?.setAttribute("viewBox", [...corner, ...whole.map((side) => side / scale)].join(" "));
    frame.classList.toggle("zoomed", scale > 1);
  }

  function under({ clientX, clientY }) {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(drawing().getScreenCTM().inverse());
    return [x / whole[0], y / whole[1]];
  }

  function zoom(factor, fixed = centre) {
    const next = clamp(scale * factor, 1, MOST);
    centre = centre.map((share, i) => fixed[i] + ((share - fixed[i]) * scale) / next);
    scale = next;
    show();
  }

  function pan(by) {
    centre = centre.map((share, i) => share + by[i]);
    show();
  }

  const actions = { in: () => zoom(STEP), out: () => zoom(1 / STEP), fit: () => zoom(0) };
  const keys = { "+": actions.in, "=": actions.in, "-": actions.out, 0: actions.fit };
  for (const button of buttons) button.onclick = actions[button.dataset.zoom];

  frame.onkeydown = (event) => {
    const arrow = scale > 1 && ARROWS[event.key];
    if (event.ctrlKey || event.metaKey || !(arrow || keys[event.key])) return;
    event.preventDefault();
    if (arrow) pan(arrow.map((way) => (0.15 * way) / scale));
    else keys[event.key]();
  };
  // Rolling down over the whole board scrolls the page, as it does elsewhere.
  frame.onwheel = (event) => {
    if (!drawing() || (scale === 1 && event.deltaY > 0)) return;
    event.preventDefault();
    zoom(STEP ** clamp(-event.deltaY / 100, -1, 1), under(event));
  };
  frame.ondblclick = (event) => drawing() && zoom(STEP ** 2, under(event));
  frame.onpointerdown = (down) => {
    if (!drawing()) return;
    const held = under(down);
    frame.setPointerCapture(down.pointerId);
    frame.onpointermove = (move) => pan(under(move).map((share, i) => held[i] - share));
  };
  frame.onlostpointercapture = () => (frame.onpointermove = null);

  return () => {
    const box = drawing()?.viewBox.baseVal;
    if (box) whole = [box.width, box.height];
    show();
  };
}
