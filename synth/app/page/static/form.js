// The form, built from the fields that the server lists.

import { byId, element, message, prose } from "./dom.js";

const fields = new Map(); // by dotted key: {input, faults, placeholder}
const folds = []; // the groups that are folded away: {count: the element that says how many are set, keys}
const options = (values) => values.map((value) => new Option(value, value));

/** Build the form. `onTyped` is called with a field's key and its text. */
export function buildForm(groups, onTyped) {
  for (const { title, folded, note, fields: listed } of groups) {
    const count = element("span");
    const heading = folded ? element("summary", {}, title, count) : element("legend", {}, title);
    const rows = listed.map((field) => row(field, onTyped));
    if (note) rows.push(element("p", { className: "quiet" }, note));
    if (folded) folds.push({ count, keys: listed.map(({ key }) => key) });
    byId("fields").append(element(folded ? "details" : "fieldset", { className: "group" }, heading, ...rows));
  }
  byId("fields").form.onsubmit = (event) => event.preventDefault();
}

function row(field, onTyped) {
  const { key, about, placeholder } = field;
  const id = `key-${key}`;
  const otherChoices = field.choices.filter((choice) => choice !== placeholder);
  const input = field.choices.length
    ? element("select", { id }, new Option(placeholder, ""), ...options(otherChoices))
    : element("input", { id, placeholder, spellcheck: false, autocomplete: "off" });
  const faults = element("div", { id: `${id}-faults` });
  input.title = about.replaceAll("`", "");
  input.onfocus = () => byId("help").replaceChildren(element("code", {}, key), ": ", ...prose(about));
  input.oninput = () => onTyped(key, input.value);
  input.setAttribute("aria-errormessage", faults.id);
  fields.set(key, { input, faults, placeholder });

  const control = Object.keys(field.examples).length ? withExamples(input, field) : input;
  return element("div", { className: "field" }, element("label", { htmlFor: id }, field.label), control, faults);
}

/** Suggest known names as the user types. A browser suggests only those that match, so a list of all stands beside. */
function withExamples(input, { label, examples }) {
  const suggestions = element("datalist", { id: `${input.id}-examples` }, ...options(Object.values(examples).flat()));
  const all = element("select", { ariaLabel: `Known names for ${label}` });
  for (const [heading, names] of Object.entries(examples)) {
    if (heading) all.append(element("optgroup", { label: heading }, ...options(names)));
    else all.append(...options(names));
  }
  input.setAttribute("list", suggestions.id);
  all.onfocus = all.onpointerdown = () => (all.value = input.value);
  all.onchange = () => {
    input.value = all.value;
    input.oninput();
  };
  return element("span", {}, input, all, suggestions);
}

/** Fill the fields from a reading, but for those that are `typed` in. A text that cannot be read turns the form off. */
export function showValues({ fields: values, placeholders }, typed) {
  byId("fields").disabled = !values;
  if (!values) return;
  for (const [key, { input, placeholder }] of fields) {
    const value = typed[key] ?? values[key] ?? "";
    if (input.options) {
      choose(input, value === placeholder ? "" : value);
    } else {
      input.placeholder = placeholders[key] ?? placeholder;
      if (input.value !== value) input.value = value;
    }
  }
  for (const { count, keys } of folds) {
    const number = keys.filter((key) => key in values).length;
    count.textContent = number ? `${number} set` : "";
  }
}

/** Select a choice, which the spec may spell in its own way. */
function choose(select, value) {
  select.querySelector(".spelt")?.remove();
  const isListed = [...select.options].some((option) => option.value === value);
  if (!isListed) select.append(element("option", { className: "spelt", value }, value));
  select.value = value;
}

/** Show each message at the field of its key, or else of the nearest key above that, and unfold its group. */
export function showAtFields(messages) {
  for (const [key, { input, faults }] of fields) {
    const own = messages.filter((fault) => fieldKey(fault.key ?? "") === key);
    faults.replaceChildren(...own.map(message));
    input.setAttribute("aria-invalid", own.some(({ severity }) => severity !== "note"));
    if (own.length) input.closest(".group").open = true;
  }
}

function fieldKey(key) {
  return !key || fields.has(key) ? key : fieldKey(key.split(".").slice(0, -1).join("."));
}
