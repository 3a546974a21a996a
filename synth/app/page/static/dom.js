// Builds the page's elements. Text is always set as text.

export const byId = (id) => document.getElementById(id);

/** Make an element with these properties and children. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Split one of the program's sentences into text and code, at its backticks. */
export const prose = (text) => text.split(/`([^`]+)`/).map((part, i) => (i % 2 ? element("code", {}, part) : part));

/** Show a message of the server's, with a button for each fix. A click sends a `fix` event up the page. */
export function message({ text, severity = "error", fixes = [] }) {
  const box = element("div", { className: `message ${severity}` }, element("p", {}, ...prose(text)));
  for (const { label, change } of fixes) {
    const onclick = () => box.dispatchEvent(new CustomEvent("fix", { bubbles: true, detail: change }));
    box.append(element("button", { type: "button", className: "fix", title: label, onclick }, label));
  }
  return box;
}

/** Let a `details` element act as a menu, which closes on a choice, on Escape and when it is left. */
export function asMenu(menu) {
  const close = () => {
    menu.open = false;
    menu.firstElementChild.focus();
  };
  menu.addEventListener("click", ({ target }) => target.closest("button") && close());
  menu.addEventListener("keydown", ({ key }) => key === "Escape" && close());
  for (const type of ["pointerdown", "focusin"]) {
    document.addEventListener(type, ({ target }) => menu.contains(target) || (menu.open = false));
  }
}
