// The form of options, built from their declarations (see _web/form.py).

import { html } from "./dom.js";

function select(field, choices) {
  const unset = field.default === null ? [html("option", { value: "" }, "automatic")] : [];
  const option = ([value, text]) => html("option", { value, selected: value === field.default && "" }, text);
  return html("select", {}, unset, choices.map(option));
}

function control(field) {
  if (field.type === "file") return html("input", { type: "file" });
  if (field.choices.length && field.type !== "str") {
    // A number or a word. The server checks it.
    return html("input", { type: "text", placeholder: `${field.default} or ${field.choices.join(", ")}` });
  }
  if (field.choices.length) return select(field, field.choices.map((choice) => [choice, choice]));
  if (field.type === "bool" && field.default === null) return select(field, [["true", "yes"], ["false", "no"]]);
  if (field.type === "bool") return html("input", { type: "checkbox", checked: field.default && "" });
  const placeholder = field.default ?? "automatic";
  if (field.type === "str") return html("input", { type: "text", placeholder });
  const [min, max] = [field.min ?? undefined, field.max ?? undefined];
  return html("input", { type: "number", placeholder, min, max, step: field.type === "int" ? 1 : "any" });
}

/** The value of a control, or undefined where it is left at its default. */
function chosen(field, input) {
  if (field.type === "file") return input.files[0];
  if (input.type === "checkbox") return input.checked === field.default ? undefined : input.checked;
  if (input.value === "" || input.value === field.default) return undefined;
  return field.type === "bool" ? input.value === "true" : input.value;
}

/** Fill an element with the form. Returns a function that gives the options that the user set, files as File. */
export function buildForm(element, groups) {
  const inputs = new Map();
  const row = (field) => {
    const input = Object.assign(control(field), { name: field.name });
    const title = field.name[0].toUpperCase() + field.name.slice(1).replaceAll("_", " ");
    inputs.set(field, input);
    // The browser cannot point at a bad value inside a closed group.
    input.addEventListener("invalid", () => input.closest("details")?.setAttribute("open", ""));
    const help = html("small", { class: "faint" }, field.help);
    return html("label", { class: "field" }, html("span", {}, title), input, help);
  };
  for (const { title, fields } of groups) {
    const rows = fields.map(row);
    element.append(title ? html("details", {}, html("summary", {}, title), rows) : html("div", {}, rows));
  }
  return () => {
    const values = [...inputs].map(([field, input]) => [field.name, chosen(field, input)]);
    return Object.fromEntries(values.filter(([, value]) => value !== undefined));
  };
}
