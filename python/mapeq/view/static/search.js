// Finding nodes by name or id, whatever the case and the accents, and the search field of the pages.

import { cached } from "./data.js";
import { byId, count, html } from "./dom.js";
import { list } from "./panel.js";

// Letters that Unicode does not split into a base and an accent.
const PLAIN = { ø: "o", ł: "l", đ: "d", ð: "d", ħ: "h", ı: "i", ß: "ss", æ: "ae", œ: "oe", þ: "th", ς: "σ" };

export function fold(text) {
  if (/^[ -~]*$/.test(text)) return text.toLowerCase();
  return text.normalize("NFKD").toLowerCase().replace(/\p{M}/gu, "").replace(/[^ -~]/g, (sign) => PLAIN[sign] ?? sign);
}

export class Finder {
  #folded;
  #index;

  /** `ids` is null where the names are the ids. `weigh(node)` orders equally good matches. */
  constructor(names, ids, weigh) {
    Object.assign(this, { names, ids, weigh });
  }

  get folded() {
    return (this.#folded ??= this.names.map(fold));
  }

  /** The nodes whose name holds the query or whose id is the query: whole matches first. */
  search(query) {
    const wanted = fold(query);
    const [exact, whole, starting, other] = [[], [], [], []];
    this.folded.forEach((name, node) => {
      const position = name.indexOf(wanted);
      if (this.names[node] === query) exact.push(node);
      else if (name === wanted || this.ids?.[node] === query) whole.push(node);
      else if (position >= 0) (position === 0 ? starting : other).push(node);
    });
    const ranked = (nodes) => nodes.map((node) => [this.weigh(node), node]).sort((a, b) => b[0] - a[0]);
    return [exact, whole, starting, other].flatMap(ranked).map(([, node]) => node);
  }

  /** The nodes with this name, or else this id, or else a name that differs only in case and accents. */
  #named(text) {
    this.#index ??= [this.names, this.ids ?? [], this.folded].map((texts) => {
      const nodes = new Map();
      texts.forEach((key, node) => cached(nodes, key, () => []).push(node));
      return nodes;
    });
    const [names, ids, folded] = this.#index;
    return names.get(text) ?? ids.get(text) ?? folded.get(fold(text));
  }

  /** The nodes in a pasted list, and the entries that name none. Lines, tabs, commas or spaces may part them. */
  lookUp(pasted) {
    const [nodes, missing] = [new Set(), []];
    const take = (entry, separators) => {
      const text = entry.trim();
      const found = this.#named(text) ?? this.#named(text.replace(/^\[?["']?|["']?\]?$/g, ""));
      if (found) return found.forEach((node) => nodes.add(node));
      if (separators.length > 0) return text.split(separators[0]).forEach((part) => take(part, separators.slice(1)));
      const words = text.split(/\s+/);
      // An unknown name of several words must not pick out a node that has one of them as its name.
      if (words.length > 1 && 2 * words.filter((word) => this.#named(word)).length > words.length) {
        words.forEach((word) => take(word, []));
      } else if (text) missing.push(text);
    };
    for (const line of pasted.split(/\r?\n/)) if (line.trim()) take(line, ["\t", ";", ","]);
    return { nodes, missing };
  }
}

/** Run the search field. `describe(node)` gives a row for `list`. The key `/` leads to the field from anywhere. */
export function attachSearch(search, describe) {
  const [field, results] = [byId("search"), byId("results")];
  const look = () => {
    const query = field.value.trim();
    const nodes = query ? search(query) : [];
    const none = html("p", { class: "faint" }, "No node has such a name.");
    results.hidden = !query;
    results.replaceChildren(list(`${count(nodes.length, "node")} found`, nodes, describe) ?? none);
  };
  field.addEventListener("input", look);
  field.addEventListener("focus", look);
  results.addEventListener("click", (event) => (results.hidden = Boolean(event.target.closest(".list"))));
  byId("finder").addEventListener("keydown", (event) => {
    const stops = [field, ...results.querySelectorAll(".list button")];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) stops[stops.indexOf(event.target) + step]?.focus();
    else if (event.key === "Enter" && event.target === field) stops[1]?.click();
    else if (event.key === "Escape") {
      field.focus();
      results.hidden = true;
    } else return;
    event.preventDefault();
  });
  addEventListener("pointerdown", (event) => event.target.closest("#finder") || (results.hidden = true));
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target.matches("input[type=text], input[type=search], textarea")) return;
    event.preventDefault();
    field.select();
    field.focus();
  });
}
