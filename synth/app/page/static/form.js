// The form, built from the fields that the server lists.

import { byId, element, message, prose } from "./dom.js";

const fields = new Map(); // by dotted key: {input, faults}
const options = (values) => values.map((value) => new Option(value, value));

/** Build the form. `onTyped` is called with a field's key and its text. */
export function buildForm(groups, onTyped) {
  for (const { title, folded, fields: listed } of groups) {
    const heading = folded ? element("summary", {}, title, element("span")) : element("legend", {}, title);
    const rows = listed.map((field) => row(field, onTyped));
    byId("fields").append(element(folded ? "details" : "fieldset", { className: "group" }, heading, ...rows));
  }
  byId("fields").form.onsubmit = (event) => event.preventDefault();
}

function row(field, onTyped) {
  const id = `key-${field.key}`;
  const input = field.choices.length
    ? element("select", { id }, new Option(field.default, ""), ...options(field.choices))
    : element("input", { id, placeholder: field.default, spellcheck: false, autocomplete: "off" });
  const faults = element("div", { id: `${id}-faults` });
  const help = field.default ? `${field.about} Default: ${field.default}.` : field.about;
  const showHelp = () => byId("help").replaceChildren(element("code", {}, field.key), ": ", ...prose(help));
  Object.assign(input, { title: help.replaceAll("`", ""), onfocus: showHelp });
  input.oninput = () => onTyped(field.key, input.value);
  input.setAttribute("aria-errormessage", faults.id);
  fields.set(field.key, { input, faults });

  const control = field.examples.length ? withExamples(input, field) : input;
  return element("div", { className: "field" }, element("label", { htmlFor: id }, field.label), control, faults);
}

/** Suggest known names as the user types. A browser suggests only those that match, so a list of all stands beside. */
function withExamples(input, { label, examples }) {
  const suggestions = element("datalist", { id: `${input.id}-examples` }, ...options(examples));
  const all = element("select", { ariaLabel: `Known names for ${label}` }, ...options(examples));
  input.setAttribute("list", suggestions.id);
  all.onfocus = all.onpointerdown = () => (all.value = input.value);
  all.onchange = () => {
    input.value = all.value;
    input.oninput();
  };
  return element("span", {}, input, all, suggestions);
}

/** Fill the fields, but for those whose keys are `typed`. With no values, the text cannot be read and the form is off. */
export function showValues(values, typed = {}) {
  byId("fields").disabled = !values;
  for (const [key, { input }] of values ? fields : []) {
    const value = typed[key] ?? values[key] ?? "";
    if (input.options) {
      // The spec may spell a choice in its own way.
      input.querySelector(".spelt")?.remove();
      const isListed = [...input.options].some((option) => option.value === value);
      if (!isListed) input.append(element("option", { className: "spelt", value }, value));
    }
    if (input.value !== value) input.value = value;
  }
  for (const group of byId("fields").querySelectorAll("details")) {
    const count = [...group.querySelectorAll("[aria-errormessage]")].filter((input) => input.value).length;
    group.querySelector("summary span").textContent = count ? `${count} set` : "";
  }
}

/** Show each message at the field of its key, or else of the nearest key above that, and unfold its group. */
export function showAtFields(messages) {
  for (const [key, { input, faults }] of fields) {
    const own = messages.filter((fault) => fieldKey(fault.key ?? "") === key);
    faults.replaceChildren(...own.map(message));
    input.setAttribute("aria-invalid", own.length > 0);
    if (own.length) input.closest(".group").open = true;
  }
}

function fieldKey(key) {
  return !key || fields.has(key) ? key : fieldKey(key.split(".").slice(0, -1).join("."));
}
