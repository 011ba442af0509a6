// Building elements, formatting numbers and saving files. Text only ever enters a page as text nodes.

const SVG = "http://www.w3.org/2000/svg";

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(element.style, value);
    else if (value !== undefined && value !== false) element.setAttribute(name, value);
  }
  element.append(...children.flat().filter((child) => child !== null));
  return element;
}

export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS(SVG, tag), attributes, children);
}

export function byId(id) {
  return document.getElementById(id);
}

export function span(classes, text) {
  return html("span", { class: classes }, text);
}

export function swatch(color) {
  return html("span", { class: "swatch", style: { background: color } });
}

export function percent(share) {
  const value = 100 * share;
  if (value === 0) return "0%";
  return `${value < 1e-4 ? value.toExponential(1) : value.toPrecision(value < 1 ? 2 : 3)}%`;
}

export function number(value) {
  return value.toLocaleString("en");
}

export function count(value, noun) {
  return `${number(value)} ${noun}${value === 1 ? "" : "s"}`;
}

/** Cut a long text, where a phrase or a word ends if there is such a place. */
export function shorten(text, length) {
  const letters = [...text];
  if (letters.length <= length) return text;
  const start = letters.slice(0, length).join("");
  const [phrase, words] = [/^(.{5,}?)(?:: |; | \(| [-–] )/su, /^(.+?)[,\s]+\S*$/su].map((end) => end.exec(start)?.[1]);
  return `${phrase ?? (words?.length > length / 3 ? words : letters.slice(0, length - 1).join(""))}…`;
}

/** Run `actions[key](event)` when a key is pressed on an element. The browser keeps its own shortcuts. */
export function attachKeys(element, actions) {
  element.addEventListener("keydown", (event) => {
    const action = actions[event.key.length === 1 ? event.key.toLowerCase() : event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action(event);
  });
}

export function save(blob, name) {
  const address = URL.createObjectURL(blob);
  html("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}
