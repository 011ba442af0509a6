// The hierarchy that the navigator shows.
//
// Items are the modules, depth first from the root 0, followed by the leaves in the order of their modules. A leaf is
// a node in one bottom module, so a node that overlaps has several. Names and layouts are made when first asked for.

import { cached, groupBy } from "./data.js";
import { arrange } from "./layout.js";
import { Links } from "./links.js";
import { mix } from "./shapes.js";

const NAMES = 3; // a module is named after this many nodes

const OPTIONAL = {
  labels: null, // the id of each node, where the names are not the ids
  moduleIds: null, // what a file calls each module among its siblings; by default its rank from 1
  features: null, // 1 for each node on the second side of a bipartite network
  facts: [], // [name, value]
  notes: [],
  advice: [],
  linkNote: "", // which links the map's source lacks
  attributes: [], // [name, a value or null for each node]
  layers: [], // their names; with them come `item` and `stateLayer`, with an entry for each state
  moduleNames: [], // [path, name]
};

export class Atlas {
  #layouts = new Map();
  #contents = new Map();
  #leavesOfNode;

  /** `data` has the core's arrays, moduleFlow, enter, exit, names, title, directed, palette and any of OPTIONAL. */
  constructor(data) {
    Object.assign(this, OPTIONAL, data);
    this.numModules = this.moduleFlow.length;
    this.flow = new Float32Array(this.parent.length);
    this.flow.set(this.moduleFlow);
    this.flow.set(this.leafFlow, this.numModules);
    this.aspect = 1;
    this.children = groupBy(this.parent, this.numModules, 1);
    this.#leavesOfNode = groupBy(this.node, this.names.length);
    this.overlaps = this.names.some((_, node) => this.#leavesOfNode(node).length > 1);
    this.depth = new Uint16Array(this.parent.length);
    this.ranks = new Uint32Array(this.parent.length);
    const seen = new Uint32Array(this.numModules);
    for (let item = 1; item < this.parent.length; item++) {
      this.depth[item] = this.depth[this.parent[item]] + 1;
      this.ranks[item] = seen[this.parent[item]]++;
    }
    this.links = new Links(this);
    this.givenNames = new Map(this.moduleNames);
  }

  /** Take the links between nodes in place of those between bottom modules. Only these are laid out again. */
  relink(data) {
    Object.assign(this, data).links = new Links(this);
    for (const module of this.#layouts.keys()) if (!this.isModule(this.children(module)[0])) this.#layouts.delete(module);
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

  flowOfNode(node) {
    return this.#leavesOfNode(node).reduce((sum, i) => sum + this.leafFlow[i], 0);
  }

  /** The first and the last leaf of an item. */
  leafRange(item) {
    let [first, last] = [item, item];
    while (this.isModule(first)) first = this.children(first)[0];
    while (this.isModule(last)) last = this.children(last).at(-1);
    return [first, last];
  }

  /** The items from the root down to this one. */
  lineage(item) {
    return item === 0 ? [0] : [...this.lineage(this.parent[item]), item];
  }

  /** The path of a module as in a tree file, such as "2:1". */
  path(module) {
    return this.lineage(module).slice(1).map((item) => this.moduleIds?.[item] ?? this.ranks[item] + 1).join(":");
  }

  /** The colour of an item's top module. Past the palette its colours return, muted. */
  color(item) {
    while (this.depth[item] > 1) item = this.parent[item];
    const rank = this.ranks[item];
    const color = this.palette[rank % this.palette.length];
    return rank < this.palette.length ? color : mix(color, "#b4bac2", 0.6);
  }

  /** The number of distinct nodes in a module, and the largest of them. */
  contents(module) {
    return cached(this.#contents, module, () => {
      const [first, last] = this.leafRange(module);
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

  /** The name that the user gave a module, or "". */
  givenName(item) {
    return (this.isModule(item) && this.givenNames.get(this.path(item))) || "";
  }

  rename(module, name) {
    this.givenNames.set(this.path(module), name);
  }

  /** A node's name, or a module's given name, or else the names of its largest nodes. */
  namesOf(item) {
    if (!this.isModule(item)) return [this.names[this.nodeOf(item)]];
    return this.givenName(item) ? [this.givenName(item)] : this.contents(item).names;
  }

  name(item) {
    if (item === 0) return this.title;
    const more = this.isModule(item) && !this.givenName(item) && this.contents(item).size > NAMES;
    return this.namesOf(item).join(", ") + (more ? ", …" : "");
  }

  /** The circles of a module's children, in units of the module's radius from its centre. */
  layout(module) {
    return cached(this.#layouts, module, () => {
      const flows = Float64Array.from(this.children(module), (child) => this.flow[child]);
      return arrange(flows, this.links.within(module), module === 0 ? this.aspect : 1);
    });
  }

  /** The circle of an item on the whole map, where the root has radius 1. */
  circle(item) {
    if (item === 0) return { x: 0, y: 0, r: 1 };
    const outer = this.circle(this.parent[item]);
    const { x, y, r } = this.layout(this.parent[item]);
    const i = this.ranks[item];
    return { x: outer.x + outer.r * x[i], y: outer.y + outer.r * y[i], r: outer.r * r[i] };
  }

  /** Move an item by a distance on the whole map, but not out of its module. */
  move(item, dx, dy) {
    const module = this.parent[item];
    const scale = this.circle(module).r;
    const { x, y, r } = this.layout(module);
    const i = this.ranks[item];
    const [newX, newY] = [x[i] + dx / scale, y[i] + dy / scale];
    const back = module === 0 ? 1 : Math.min(1, (1 - r[i]) / Math.hypot(newX, newY));
    [x[i], y[i]] = [newX * back, newY * back];
  }
}
