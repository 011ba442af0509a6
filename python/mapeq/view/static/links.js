// The links of an atlas. They may join any two items: leaves, or modules where only the flow between those is known.
// Here alone they become links between siblings. A `layer` is a number from 1, or 0 for all links.

import { addTo, cached, groupBy, largestFirst } from "./data.js";

export class Links {
  #within = new Map();
  #around = {};
  #from; // each link's ends as siblings
  #to;
  #inModule;

  constructor(atlas) {
    const { parent, depth, linkStart, linkTarget } = atlas;
    const [from, to, module] = [0, 1, 2].map(() => new Uint32Array(linkTarget.length));
    for (let source = 0; source < parent.length; source++) {
      for (let k = linkStart[source]; k < linkStart[source + 1]; k++) {
        let a = source;
        let b = linkTarget[k];
        while (parent[a] !== parent[b]) {
          if (depth[a] >= depth[b]) a = parent[a];
          else b = parent[b];
        }
        from[k] = a;
        to[k] = b;
        module[k] = parent[a];
      }
    }
    this.atlas = atlas;
    [this.#from, this.#to, this.#inModule] = [from, to, groupBy(module, atlas.numModules)];
  }

  /** The links between a module's children, by falling flow. Their ends are ranks among the children. */
  within(module, layer = 0) {
    return cached(this.#within, `${module} ${layer}`, () => {
      const { ranks, directed, linkFlow, linkLayer } = this.atlas;
      const size = this.atlas.children(module).length;
      const sums = new Map();
      for (const k of this.#inModule(module)) {
        const i = ranks[this.#from[k]];
        const j = ranks[this.#to[k]];
        if (i === j || (layer && linkLayer[k] !== layer)) continue;
        addTo(sums, directed || i < j ? i * size + j : j * size + i, linkFlow[k]);
      }
      const [pairs, flows] = [Float64Array.from(sums.keys()), Float32Array.from(sums.values())];
      const order = new Uint32Array(sums.size).map((_, k) => k);
      order.sort((a, b) => flows[b] - flows[a] || pairs[a] - pairs[b]);
      return {
        source: order.map((k) => Math.floor(pairs[k] / size)),
        target: order.map((k) => pairs[k] % size),
        flow: flows.map((_, k) => flows[order[k]]),
      };
    });
  }

  /**
   * All links of an item as {other, flow, isOut}, by falling flow. Those of a leaf end at leaves. Those of a module
   * are added up for each largest module that does not hold it.
   */
  around(item, layer = 0) {
    if (this.#around.item === item && this.#around.layer === layer) return this.#around.links;
    const { atlas } = this;
    const { parent, directed, linkStart, linkTarget, linkFlow, linkLayer } = atlas;
    const inside = new Uint8Array(parent.length);
    inside[item] = 1;
    if (atlas.isModule(item)) for (let i = item + 1; i < parent.length; i++) inside[i] = inside[parent[i]];
    const sums = new Map();
    for (let source = 0; source < parent.length; source++) {
      for (let k = linkStart[source]; k < linkStart[source + 1]; k++) {
        if (inside[source] === inside[linkTarget[k]] || (layer && linkLayer[k] !== layer)) continue;
        const [near, far] = inside[source] ? [this.#to, linkTarget[k]] : [this.#from, source];
        addTo(sums, 2 * (atlas.isModule(item) ? near[k] : far) + (directed ? inside[source] : 1), linkFlow[k]);
      }
    }
    const link = (key) => ({ other: Math.floor(key / 2), flow: sums.get(key), isOut: key % 2 === 1 });
    this.#around = { item, layer, links: largestFirst(sums).map(link) };
    return this.#around.links;
  }
}
