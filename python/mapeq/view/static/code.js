// The two-level Huffman code of a partition, with its cost and the map equation's bound.

/** Give each entry {rate} a `bits` codeword of a shortest prefix code. A lone entry gets one bit. */
function huffman(entries) {
  for (const entry of entries) entry.bits = entries.length === 1 ? "0" : "";
  const groups = entries.map((entry) => ({ rate: entry.rate, members: [entry] }));
  while (groups.length > 1) {
    groups.sort((a, b) => b.rate - a.rate);
    const [common, rare] = groups.splice(-2);
    for (const entry of common.members) entry.bits = `0${entry.bits}`;
    for (const entry of rare.members) entry.bits = `1${entry.bits}`;
    groups.unshift({ rate: common.rate + rare.rate, members: [...common.members, ...rare.members] });
  }
}

function total(items, term) {
  return items.reduce((sum, item) => sum + term(item), 0);
}

/** The entropy of a codebook times its rate of use. */
function entropy(entries) {
  const use = total(entries, ({ rate }) => rate);
  return total(entries, ({ rate }) => (rate > 0 ? rate * Math.log2(use / rate) : 0));
}

/** An entry of a codebook is {kind: "enter" | "exit" | "node", module, name, rate, bits}. */
export class Code {
  /** `nodes` have a name and a `word`, which the states of one physical node share. `modules` has one per node. */
  constructor(nodes, links, modules) {
    const numbers = [...new Set(modules)].sort((a, b) => a - b);
    const entry = (kind, module, name) => ({ kind, module, name, rate: 0, bits: "" });
    const perModule = (make) => new Map(numbers.length > 1 ? numbers.map((module) => [module, make(module)]) : []);
    this.modules = [...modules];
    this.enter = perModule((module) => entry("enter", module, `module ${module + 1}`));
    this.exit = perModule((module) => entry("exit", module, "exit"));

    const shared = new Map();
    this.ofNode = nodes.map(({ name, word }, i) => {
      const key = `${modules[i]} ${word}`;
      if (!shared.has(key)) shared.set(key, entry("node", modules[i], name));
      return shared.get(key);
    });
    for (const { source, target, flow } of links) for (const used of this.step(source, target)) used.rate += flow;

    const byRate = (entries) => entries.sort((a, b) => b.rate - a.rate);
    this.index = byRate([...this.enter.values()]);
    this.books = new Map(numbers.map((module) => [module, []]));
    for (const word of [...byRate([...shared.values()]), ...this.exit.values()]) this.books.get(word.module).push(word);
    const books = [this.index, ...this.books.values()];
    books.forEach(huffman);
    this.indexBound = entropy(this.index);
    this.bound = total(books, entropy);
    this.cost = total(books.flat(), ({ rate, bits }) => rate * bits.length);
  }

  /** The entries that describe a step between two nodes. */
  step(from, to) {
    const [left, reached] = [this.modules[from], this.modules[to]];
    return left === reached ? [this.ofNode[to]] : [this.exit.get(left), this.enter.get(reached), this.ofNode[to]];
  }
}
