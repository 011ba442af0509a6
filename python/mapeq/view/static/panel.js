// The parts of a side panel.

import { html, span, swatch } from "./dom.js";

const PAGE = 12; // rows of a list before "Show more"

export function factTable(facts) {
  return html("dl", {}, facts.flatMap(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]));
}

/** A titled list of `entries`, which `describe` turns into {color, text, value, onclick}. Null if there are none. */
export function list(title, entries, describe) {
  if (entries.length === 0) return null;
  const rows = html("div", { class: "list" });
  const more = html("button", { class: "plain faint", onclick: () => extend(4 * PAGE).focus() });
  function extend(number) {
    const first = rows.children.length;
    for (const entry of entries.slice(first, first + number)) {
      const { color, text, value, onclick } = describe(entry);
      const parts = [swatch(color), span("grow clip", text), span("faint", value)];
      rows.append(html("button", { class: "plain row", title: text, onclick }, parts));
    }
    more.textContent = `Show more (${(entries.length - rows.children.length).toLocaleString("en")} left)`;
    more.hidden = rows.children.length === entries.length;
    return rows.children[first];
  }
  extend(PAGE);
  return html("section", {}, html("h3", {}, title), rows, more);
}

/** Sentences under a title, or null if there are none. */
export function remarks(title, texts = []) {
  const paragraphs = texts.map((text) => html("p", {}, text));
  return texts.length === 0 ? null : html("section", { class: "remarks" }, html("h3", {}, title), paragraphs);
}

/** A field for a name of the user's own. An empty one brings back the automatic name. */
export function renameField(value, onRename) {
  const oninput = (event) => onRename(event.target.value.trim());
  const attributes = { id: "rename", type: "text", placeholder: "Give it a name", autocomplete: "off", class: "grow" };
  return html("input", { ...attributes, "aria-label": "Name of the module", value, oninput });
}

/** Replace what a panel holds, and keep the keyboard's place in it. */
export function refill(panel, ...parts) {
  const focused = panel.contains(document.activeElement) ? document.activeElement : null;
  panel.replaceChildren(...parts.flat(2).filter(Boolean));
  if (!focused) return;
  const successor = focused.id && document.getElementById(focused.id);
  (successor && !successor.disabled ? successor : panel).focus({ preventScroll: true });
}
