// The hierarchy that the navigator shows, as written by navigator.py.
//
// Items are the modules, depth first from the root 0, followed by the leaves in the order of their modules. A leaf is
// a node in one bottom module, so a node that overlaps has several. Names and layouts are made when first asked for.

import { arrange } from "./layout.js";
import { mix } from "./shapes.js";

const NAMES = 3; // a module is named after this many nodes

async function inflate(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
}

export async function loadAtlas(data) {
  const arrays = {};
  const unpack = (packed, convert) =>
    Object.entries(packed).map(async ([name, base64]) => (arrays[name] = convert(await inflate(base64))));
  await Promise.all([
    ...unpack(data.integers, (buffer) => new Uint32Array(buffer)),
    ...unpack(data.reals, (buffer) => new Float32Array(buffer)),
    ...unpack(data.texts, (buffer) => JSON.parse(new TextDecoder().decode(buffer))),
  ]);
  return new Atlas(data, arrays);
}

/** Group the positions from `first` on by their key. Returns a function from a key to its positions, in order. */
function groupBy(keys, numKeys, first) {
  const starts = new Uint32Array(numKeys + 2);
  for (let i = first; i < keys.length; i++) starts[keys[i] + 2]++;
  for (let key = 2; key < starts.length; key++) starts[key] += starts[key - 1];
  const members = new Uint32Array(keys.length - first);
  for (let i = first; i < keys.length; i++) members[starts[keys[i] + 1]++] = i;
  return (key) => members.subarray(starts[key], starts[key + 1]);
}

function cached(store, key, make) {
  if (!store.has(key)) store.set(key, make());
  return store.get(key);
}

export class Atlas {
  #layouts = new Map();
  #contents = new Map();
  #leavesOfNode;

  constructor({ title, directed, facts, palette }, arrays) {
    Object.assign(this, { title, directed, facts, palette }, arrays);
    this.numModules = this.exit.length;
    this.aspect = 1;
    this.overlaps = this.node.length > this.names.length;
    this.children = groupBy(this.parent, this.numModules, 1);
    this.#leavesOfNode = groupBy(this.node, this.names.length, 0);
  }

  isModule(item) {
    return item < this.numModules;
  }

  nodeOf(leaf) {
    return this.node[leaf - this.numModules];
  }

  /** The leaves of a node, by falling flow. */
  leavesOf(node) {
    return Array.from(this.#leavesOfNode(node), (i) => i + this.numModules).sort((a, b) => this.flow[b] - this.flow[a]);
  }

  /** The items from the root down to this one. */
  lineage(item) {
    return item === 0 ? [0] : [...this.lineage(this.parent[item]), item];
  }

  rank(item) {
    return this.children(this.parent[item]).indexOf(item);
  }

  /** The path of a module as in a tree file, such as "2:1". */
  path(module) {
    return this.lineage(module).slice(1).map((item) => this.rank(item) + 1).join(":");
  }

  /** The colour of the top module with this rank from 0. Past the palette its colours return, muted. */
  topColor(rank) {
    const color = this.palette[rank % this.palette.length];
    return rank < this.palette.length ? color : mix(color, "#b4bac2", 0.6);
  }

  color(item) {
    return this.topColor(this.rank(this.lineage(item)[1]));
  }

  /** The links between a module's children, by falling flow. Their ends are ranks among the children. */
  links(module) {
    const part = (array) => array.subarray(this.linkStart[module], this.linkStart[module + 1]);
    return { source: part(this.linkSource), target: part(this.linkTarget), flow: part(this.linkFlow) };
  }

  /** The number of distinct nodes in a module, and the largest of them. */
  contents(module) {
    return cached(this.#contents, module, () => {
      let [first, last] = [module, module];
      while (this.isModule(first)) first = this.children(first)[0];
      while (this.isModule(last)) last = this.children(last).at(-1);
      const sums = new Map();
      let largest = [];
      for (let leaf = first; leaf <= last; leaf++) {
        const node = this.nodeOf(leaf);
        const flow = this.flow[leaf] + (sums.get(node) ?? 0);
        if (this.overlaps) sums.set(node, flow);
        if (largest.length === NAMES && flow <= largest.at(-1).flow) continue;
        largest = [...largest.filter((other) => other.node !== node), { node, flow }];
        largest = largest.sort((a, b) => b.flow - a.flow).slice(0, NAMES);
      }
      return { size: this.overlaps ? sums.size : last - first + 1, names: largest.map(({ node }) => this.names[node]) };
    });
  }

  /** A node's name, or the names of a module's largest nodes. */
  namesOf(item) {
    return this.isModule(item) ? this.contents(item).names : [this.names[this.nodeOf(item)]];
  }

  name(item) {
    if (item === 0) return this.title;
    const more = this.isModule(item) && this.contents(item).size > NAMES;
    return this.namesOf(item).join(", ") + (more ? ", …" : "");
  }

  /** The circles of a module's children, in units of the module's radius from its centre. */
  layout(module) {
    return cached(this.#layouts, module, () => {
      const flows = Float64Array.from(this.children(module), (child) => this.flow[child]);
      return arrange(flows, this.links(module), module === 0 ? this.aspect : 1);
    });
  }

  /** The circle of an item on the whole map, where the root has radius 1. */
  circle(item) {
    if (item === 0) return { x: 0, y: 0, r: 1 };
    const outer = this.circle(this.parent[item]);
    const { x, y, r } = this.layout(this.parent[item]);
    const i = this.rank(item);
    return { x: outer.x + outer.r * x[i], y: outer.y + outer.r * y[i], r: outer.r * r[i] };
  }

  /** Move an item by a distance on the whole map, but not out of its module. */
  move(item, dx, dy) {
    const module = this.parent[item];
    const scale = this.circle(module).r;
    const { x, y, r } = this.layout(module);
    const i = this.rank(item);
    const [newX, newY] = [x[i] + dx / scale, y[i] + dy / scale];
    const back = module === 0 ? 1 : Math.min(1, (1 - r[i]) / Math.hypot(newX, newY));
    [x[i], y[i]] = [newX * back, newY * back];
  }
}
