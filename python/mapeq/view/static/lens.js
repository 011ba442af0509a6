// How the user has chosen to see an atlas: in the colours of an attribute, with some nodes marked, or in one layer.

import { addTo, cached, largestFirst } from "./data.js";
import { count } from "./dom.js";
import { mix } from "./shapes.js";
import { OTHER } from "./theme.js";

const RAMP = ["#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"]; // viridis
const NO_VALUE = "#dfe3e8";

function onRamp(share) {
  const place = Math.min(Math.max(share, 0), 0.9999) * (RAMP.length - 1);
  return mix(RAMP[Math.floor(place)], RAMP[Math.floor(place) + 1], place % 1);
}

/** A colour for each of the most common values. */
function categories(values, palette) {
  const counts = new Map();
  for (const value of values) if (value !== null) addTo(counts, value, 1);
  const byText = (a, b) => String(a).localeCompare(String(b), "en", { numeric: true });
  const common = largestFirst(counts).slice(0, palette.length + 1).sort(byText);
  if (counts.size > common.length) common.splice(common.indexOf(largestFirst(counts)[palette.length]), 1);
  const colors = new Map(common.map((value, i) => [value, palette[i] ?? OTHER]));
  const entries = common.map((value) => ({ color: colors.get(value), text: String(value) }));
  if (counts.size > colors.size) entries.push({ color: OTHER, text: count(counts.size - colors.size, "other value") });
  return { entries, color: (value) => colors.get(value) ?? OTHER };
}

/** A ramp of colours over the range of some numbers. */
function quantities(numbers) {
  const [low, high] = [numbers.reduce((a, b) => Math.min(a, b)), numbers.reduce((a, b) => Math.max(a, b))];
  const digits = Math.min(15, 3 + Math.max(0, Math.ceil(Math.log10(Math.max(-low, high) / (high - low)))));
  const entry = (color, i) => ({ color, text: String(Number((low + ((high - low) * i) / 4).toPrecision(digits))) });
  return { entries: RAMP.map(entry), color: (value) => onRamp((value - low) / (high - low)), isRamp: true };
}

export class Lens {
  layer = 0; // from 1; 0 for all
  marked = null; // for each item, how many marked leaves it holds
  #present = null;
  #scheme = null;
  #slices = new Map();

  constructor(atlas) {
    this.atlas = atlas;
  }

  /** For each item, how many of these leaves it holds. */
  #tally(leaves) {
    const { parent } = this.atlas;
    const counts = new Uint32Array(parent.length);
    for (const leaf of leaves) counts[leaf] = 1;
    for (let item = parent.length - 1; item > 0; item--) counts[parent[item]] += counts[item];
    return counts;
  }

  /** Colour by the attribute at this position, or by module for -1. */
  colorBy(position) {
    this.#slices.clear();
    this.#scheme = null;
    if (position < 0) return;
    const [title, values] = this.atlas.attributes[position];
    const known = values.filter((value) => value !== null);
    const isQuantity = known.every((value) => typeof value === "number") && new Set(known).size > 11;
    const scheme = isQuantity ? quantities(known) : categories(values, this.atlas.palette);
    if (known.length < values.length) scheme.entries.push({ color: NO_VALUE, text: "no value" });
    this.#scheme = { title, values, ...scheme };
  }

  mark(nodes) {
    this.marked = nodes.size > 0 ? this.#tally([...nodes].flatMap((node) => this.atlas.leavesOf(node))) : null;
    this.numMarked = nodes.size;
  }

  showLayer(layer) {
    const { item, stateLayer } = this.atlas;
    this.#slices.clear();
    this.layer = layer;
    this.#present = layer ? this.#tally(item.filter((_, state) => stateLayer[state] === layer - 1)) : null;
  }

  shows(item) {
    return !this.#present || this.#present[item] > 0;
  }

  get hasAttribute() {
    return this.#scheme !== null;
  }

  /** An item's colours as [colour, share of its flow], the largest first. A quantity gives the mean's colour. */
  slices(item) {
    if (!this.#scheme) return [[this.atlas.color(item), 1]];
    return cached(this.#slices, item, () => {
      const { values, color, isRamp } = this.#scheme;
      const [first, last] = this.atlas.leafRange(item);
      const flows = new Map();
      let [total, known, sum] = [0, 0, 0];
      for (let leaf = first; leaf <= last; leaf++) {
        if (!this.shows(leaf)) continue;
        const [value, flow] = [values[this.atlas.nodeOf(leaf)], this.atlas.flow[leaf] || 1e-30];
        total += flow;
        if (isRamp && value !== null) [known, sum] = [known + flow, sum + flow * value];
        else addTo(flows, value === null ? NO_VALUE : color(value), flow);
      }
      if (known > 0) flows.set(color(sum / known), known);
      return total > 0 ? largestFirst(flows).map((key) => [key, flows.get(key) / total]) : [[NO_VALUE, 1]];
    });
  }

  color(item) {
    return this.slices(item)[0][0];
  }

  key(theme) {
    const toned = ({ color, text }) => ({ color: theme.tone(color), text });
    return this.#scheme && { title: this.#scheme.title, entries: this.#scheme.entries.map(toned) };
  }

  caption() {
    const { layers } = this.atlas;
    return [
      this.layer && `Only the nodes and links of layer ${layers[this.layer - 1]}; areas show flow in all layers.`,
      this.#scheme && `A closed module shows its ${this.#scheme.isRamp ? "mean, weighted by flow" : "shares of flow"}.`,
      this.marked && `Rings mark ${count(this.numMarked, "highlighted node")}, or the closed modules that hold them.`,
    ].filter(Boolean);
  }
}
