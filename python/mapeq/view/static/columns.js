// What an alluvial diagram shows: columns of blocks, as the user has opened, ordered, named and coloured them.
//
// A strand is a node or a state on its course through the columns (see _strands.py). A block holds some of one
// column's strands. It is a module, a node of an opened bottom module, or the rest of the children of a module.

import { addTo, cached, largestFirst } from "./data.js";
import { count } from "./dom.js";
import { OTHER } from "./theme.js";

const NAMES = 3;
const MARKED_LEVELS = 31;

class Block {
  isOpen = false;
  givenName = "";
  givenColor = null;
  line = null; // {color}, shared by the top modules that carry on one another
  extra = 0; // how many children are shown beyond the limit
  #children;
  #stack = [];
  #rest;
  #nodes;

  constructor(column, parent, kind, id, strands) {
    Object.assign(this, { column, parent, kind, id, strands, depth: parent ? parent.depth + 1 : 0 });
    const level = kind === "module" ? this.depth : Math.max(1, this.depth - 1);
    const bit = 1 << Math.min(level, MARKED_LEVELS);
    this.size = { flow: 0, count: 0 };
    this.pale = { flow: 0, count: 0 };
    for (const strand of strands) {
      this.size.flow += column.flow[strand];
      this.size.count += column.count[strand];
      if (!(column.pale[strand] & bit)) continue;
      this.pale.flow += column.flow[strand];
      this.pale.count += column.count[strand];
    }
  }

  get hasSubmodules() {
    return this.kind === "module" && this.column.isParent[this.id] === 1;
  }

  /** Its submodules and its own nodes, by falling flow. */
  get children() {
    if (this.#children) return this.#children;
    const { column } = this;
    const groups = new Map();
    for (const strand of this.strands) {
      let key = column.module[strand];
      if (key === this.id) key = ~column.shared.node[strand];
      else while (column.parent[key] !== this.id) key = column.parent[key];
      cached(groups, key, () => []).push(strand);
    }
    const block = ([key, strands]) =>
      new Block(column, this, key < 0 ? "node" : "module", key < 0 ? ~key : key, strands);
    return (this.#children = [...groups].map(block).sort((a, b) => b.size.flow - a.size.flow || a.id - b.id));
  }

  /** The largest children from the top down. `place(block)` orders those that have no place yet. */
  stack(limit, measure, place) {
    const bySize = this.children.toSorted((a, b) => b.size[measure] - a.size[measure]);
    const shown = new Set(bySize.slice(0, limit + this.extra));
    const known = new Set(this.#stack);
    const fresh = [...shown].filter((block) => !known.has(block)).map((block) => [place(block), block]);
    fresh.sort((a, b) => a[0] - b[0]);
    this.#stack = [...this.#stack.filter((block) => shown.has(block)), ...fresh.map(([, block]) => block)];
    const others = bySize.slice(shown.size);
    if (others.length === 0) return this.#stack;
    const key = `${measure} ${others.length}`;
    if (this.#rest?.key !== key) {
      const strands = others.flatMap((block) => block.strands);
      this.#rest = Object.assign(new Block(this.column, this, "rest", -1, strands), { key, others });
    }
    return [...this.#stack, this.#rest];
  }

  /** Move past as many siblings, down if positive. Returns whether it moved. */
  move(steps) {
    const stack = this.parent.#stack;
    const from = stack.indexOf(this);
    if (from < 0 || !stack[from + steps]) return false;
    stack.splice(from + steps, 0, ...stack.splice(from, 1));
    return true;
  }

  /** Its nodes as [node, flow], by falling flow. */
  get nodes() {
    if (this.#nodes) return this.#nodes;
    const flows = new Map();
    for (const strand of this.strands) addTo(flows, this.column.shared.node[strand], this.column.flow[strand]);
    return (this.#nodes = [...flows].sort((a, b) => b[1] - a[1]));
  }

  get names() {
    if (this.givenName) return [this.givenName];
    if (this.kind === "rest") return [count(this.others.length, `more ${this.others[0].kind}`)];
    return this.nodes.slice(0, NAMES).map(([node]) => this.column.shared.names[node]);
  }

  get path() {
    return this.kind === "module" ? this.column.path(this.id) : this.parent.path;
  }

  get color() {
    if (this.givenColor) return this.givenColor;
    return this.depth > 1 ? this.parent.color : (this.line?.color ?? OTHER);
  }

  isWithin(other) {
    return this === other || Boolean(this.parent?.isWithin(other));
  }
}

class Column {
  blocks = []; // those in view, from the top down
  blockOf; // for each strand, the position of its block, or -1

  constructor(data, shared) {
    Object.assign(this, data, { shared });
    this.isParent = new Uint8Array(this.parent.length);
    this.ranks = new Uint32Array(this.parent.length);
    const seen = new Uint32Array(this.parent.length);
    const depth = new Uint16Array(this.parent.length);
    for (let module = 1; module < this.parent.length; module++) {
      depth[module] = depth[this.parent[module]] + 1;
      this.isParent[this.parent[module]] = 1;
      this.ranks[module] = ++seen[this.parent[module]];
    }
    this.numLevels = depth.reduce((a, b) => Math.max(a, b));
    this.root = new Block(this, null, "module", 0, shared.node.map((_, i) => i).filter((i) => this.module[i] > 0));
  }

  path(module) {
    if (module === 0) return "";
    const above = this.path(this.parent[module]);
    return `${above}${above && ":"}${this.moduleIds?.[module] ?? this.ranks[module]}`;
  }

  /** Find the blocks in view. A new one goes where most of its flow lies in the `neighbour` column. */
  arrange(limit, measure, neighbour) {
    const place = (block) => {
      const flows = new Float64Array(neighbour?.blocks.length ?? 0);
      if (flows.length === 0) return 0;
      for (const strand of block.strands) {
        if (neighbour.blockOf[strand] >= 0) flows[neighbour.blockOf[strand]] += this.flow[strand];
      }
      const most = flows.reduce((best, flow, i) => (flow > flows[best] ? i : best), 0);
      return flows[most] > 0 ? most : flows.length;
    };
    const shown = (block) =>
      block.stack(limit, measure, place).flatMap((child) => (child.isOpen ? shown(child) : [child]));
    this.blocks = shown(this.root);
    this.blockOf = new Int32Array(this.module.length).fill(-1);
    this.blocks.forEach(({ strands }, i) => strands.forEach((strand) => (this.blockOf[strand] = i)));
  }
}

export class Alluvium {
  measure = "flow"; // or "count"

  constructor(shared, columns) {
    Object.assign(this, shared);
    this.columns = columns.map((data) => new Column(data, shared));
    this.#drawLines();
    this.arrange();
    if (this.level !== 1) this.openTo(this.level);
  }

  /** A line, and with it a colour, passes on to the top module that takes most of its flow. Layers share modules. */
  #drawLines() {
    const shared = new Map();
    const earlier = []; // for each column so far, the latest first, the line of each strand
    for (const { root, flow } of this.columns) {
      const taken = new Set();
      for (const lineOf of earlier) {
        const claims = root.children.filter(({ line }) => !line).flatMap((block) => {
          const flows = new Map();
          for (const strand of block.strands) if (lineOf[strand]) addTo(flows, lineOf[strand], flow[strand]);
          // A module that returns after a gap has to be mostly the same.
          const least = lineOf === earlier[0] ? -1 : block.size.flow / 2;
          return [...flows].map(([line, amount]) => ({ block, line, amount })).filter(({ amount }) => amount > least);
        });
        for (const { block, line } of claims.sort((a, b) => b.amount - a.amount)) {
          if (!block.line && !taken.has(line)) taken.add((block.line = line));
        }
      }
      for (const block of root.children) block.line ??= this.areLayers ? cached(shared, block.id, () => ({})) : {};
      if (this.areLayers) continue;
      earlier.unshift(new Array(this.node.length));
      for (const { strands, line } of root.children) for (const strand of strands) earlier[0][strand] = line;
    }
    const flows = new Map();
    for (const { root } of this.columns) for (const { line, size } of root.children) addTo(flows, line, size.flow);
    largestFirst(flows).forEach((line, rank) => (line.color = this.palette[rank]));
  }

  arrange() {
    this.columns.forEach((column, i) => column.arrange(this.maxModules, this.measure, this.columns[i ? i - 1 : 1]));
  }

  /** Open the modules in view down to a level, or to the finest for -1, and close those below it. */
  openTo(level) {
    for (const { blocks } of this.columns) {
      for (let block of blocks) while ((block = block.parent)) block.isOpen = false;
    }
    for (let depth = 1; ; depth++) {
      this.arrange();
      const closed = this.columns.flatMap(({ blocks }) => blocks).filter((block) => block.hasSubmodules);
      if (depth === level || closed.length === 0) return;
      for (const block of closed) block.isOpen = true;
    }
  }

  /** The block and the top modules of other columns that carry it on. */
  kin(block) {
    if (!block.line) return [block];
    return this.columns.flatMap(({ root }) => root.children.filter(({ line }) => line === block.line));
  }

  strandsOf(node) {
    const strands = [];
    for (let at = this.node.indexOf(node); at >= 0; at = this.node.indexOf(node, at + 1)) strands.push(at);
    return strands;
  }

  /**
   * The ribbons from column `i` to the next as {from, to, sizes, picked}. `sizes` are those at both ends, and `picked`
   * the parts of them that the strands in the mask `picks` make up.
   */
  ribbons(i, picks) {
    const [left, right] = [this.columns[i], this.columns[i + 1]];
    const [leaving, arriving] = [left[this.measure], right[this.measure]];
    const found = new Map();
    for (const strand of left.root.strands) {
      const [from, to] = [left.blockOf[strand], right.blockOf[strand]];
      if (to < 0) continue;
      const key = from * right.blocks.length + to;
      let ribbon = found.get(key);
      if (!ribbon) found.set(key, (ribbon = { from, to, sizes: [0, 0], picked: [0, 0] }));
      ribbon.sizes[0] += leaving[strand];
      ribbon.sizes[1] += arriving[strand];
      if (!picks?.[strand]) continue;
      ribbon.picked[0] += leaving[strand];
      ribbon.picked[1] += arriving[strand];
    }
    return [...found.values()].sort((a, b) => a.from - b.from || a.to - b.to);
  }
}
