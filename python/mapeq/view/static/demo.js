// The coding demo: one walk, described with one codebook and with the modules' codebooks.

import { drawChart } from "./chart.js";
import { Code } from "./code.js";
import { pageData } from "./data.js";
import { Diagram } from "./diagram.js";
import { byId, count, html, span, swatch } from "./dom.js";
import { mix } from "./shapes.js";
import { Walker } from "./walker.js";

const TAPE = 60; // steps whose codewords stay on show
const data = pageData();

function colorOf(module) {
  const round = Math.floor(module / data.palette.length);
  return mix(data.palette[module % data.palette.length], "#ffffff", 1 - 0.6 ** round);
}

/** Counts the bits that one code spends on the walk, and keeps the latest codewords. */
class Meter {
  steps = 0;
  bits = 0;
  history = [];
  recent = [];

  constructor(name, color, code) {
    Object.assign(this, { name, color, code, bound: code.bound });
  }

  record(step) {
    const words = this.code.step(step.from, step.to);
    this.bits += words.reduce((sum, word) => sum + word.bits.length, 0);
    this.steps++;
    this.recent.push({ words, jumped: step.jumped });
    if (this.recent.length > TAPE) this.recent.shift();
    if (this.steps >= 1.01 * (this.history.at(-1)?.[0] ?? 0)) this.history.push([this.steps, this.bits / this.steps]);
  }

  show() {
    const chip = ({ kind, module, name, bits }) => {
      const element = html("span", { class: kind, title: kind === "enter" ? `enter ${name}` : name }, bits);
      if (this.name === "modular") element.style.setProperty("--tint", colorOf(module));
      return element;
    };
    const jump = () => html("span", { class: "jump", title: "A jump, which is not encoded" }, "↷");
    const tape = byId(`${this.name}-tape`);
    const chips = ({ words, jumped }) => [...(jumped ? [jump()] : []), ...words.map(chip)];
    tape.replaceChildren(...this.recent.flatMap(chips));
    tape.scrollLeft = tape.scrollWidth;
    byId(`${this.name}-total`).textContent = count(this.bits, "bit");
    byId(`${this.name}-average`).textContent = this.steps ? (this.bits / this.steps).toFixed(3) : "–";
    byId(`${this.name}-cost`).textContent = this.code.cost.toFixed(3);
    byId(`${this.name}-bound`).textContent = this.bound.toFixed(3);
  }
}

class Demo {
  walker = new Walker(data.nodes.length, data.links, data.jumpChance);
  flat = new Code(data.nodes, data.links, data.nodes.map(() => 0));
  picked = null;
  #rows = new Map();
  #timer = null;

  constructor() {
    this.diagram = new Diagram(byId("network"), data, {
      onPick: (node) => this.#pick(node === this.picked ? null : node),
      onDrop: (node, other) => this.#move(node, this.code.modules[other]),
    });
    const found = data.nodes.map((node) => node.module);
    const actions = {
      start: () => this.#setRunning(this.#timer === null),
      step: () => (this.#setRunning(false), this.advance(1)),
      reset: () => (this.#setRunning(false), this.#restart()),
      restore: () => this.#setModules(found),
      shuffle: () => this.#setModules(shuffled(found)),
    };
    for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
    byId("speed").addEventListener("input", () => this.#setRunning(this.#timer !== null));
    byId("title").textContent = data.title;
    byId("jumps").hidden = !data.jumpChance && !data.directed;
    byId("flat-book").replaceChildren(this.#book("All nodes", "#8792a0", this.flat.books.get(0)));
    this.#setModules(found);
    this.#setRunning(false);
  }

  /** Take some steps and show where they led. */
  advance(number) {
    const steps = Array.from({ length: number }, () => this.walker.step());
    for (const meter of this.meters) steps.forEach((step) => meter.record(step));
    this.#show(steps);
  }

  get #stepsPerSecond() {
    return 10 ** byId("speed").valueAsNumber;
  }

  #setRunning(isRunning) {
    clearInterval(this.#timer);
    const batch = Math.ceil(this.#stepsPerSecond / 15);
    this.#timer = isRunning ? setInterval(() => this.advance(batch), (1000 * batch) / this.#stepsPerSecond) : null;
    byId("start").textContent = isRunning ? "Stop" : "Start";
    byId("pace").textContent = `${count(Number(this.#stepsPerSecond.toPrecision(2)), "step")} a second`;
  }

  #restart() {
    this.walker.restart();
    this.meters = [new Meter("flat", "#5f6b78", this.flat), new Meter("modular", data.palette[0], this.code)];
    this.#show([]);
  }

  #show(steps) {
    this.diagram.moveWalker(this.walker.position, steps, steps.length === 1 ? 0.6 / this.#stepsPerSecond : 0);
    byId("steps").textContent = count(this.meters[0].steps, "step");
    this.meters.forEach((meter) => meter.show());
    drawChart(byId("chart"), this.meters);
    const spoken = new Set(this.meters.flatMap((meter) => meter.recent.at(-1)?.words ?? []));
    for (const [word, row] of this.#rows) row.classList.toggle("spoken", spoken.has(word));
  }

  #book(title, color, words) {
    const rows = words.map((word) => {
      const mark = word.kind === "enter" ? swatch(colorOf(word.module)) : null;
      const name = span("grow clip", word.name);
      name.title = `${word.name}: ${word.rate.toFixed(4)} uses per step`;
      this.#rows.set(word, html("div", { class: `row ${word.kind}` }, mark, name, html("code", {}, word.bits)));
      return this.#rows.get(word);
    });
    return html("div", { class: "book", style: { borderTopColor: color } }, html("b", {}, title), rows);
  }

  #setModules(modules) {
    const before = this.code?.bound;
    const code = (this.code = new Code(data.nodes, data.links, modules));
    this.#rows = new Map([...this.#rows].filter(([word]) => this.flat.ofNode.includes(word)));
    const books = [...code.books].map(([module, words]) => this.#book(`Module ${module + 1}`, colorOf(module), words));
    if (code.index.length) books.unshift(this.#book("Index: enter", "#5f6b78", code.index));
    byId("books").replaceChildren(...books);
    const parts = [code.indexBound, code.bound - code.indexBound, code.bound].map((bits) => bits.toFixed(3));
    const change = before === undefined ? "" : ` (${signed(code.bound - before)})`;
    byId("sum").textContent = `Index ${parts[0]} + modules ${parts[1]} = ${parts[2]} bits${change}`;
    this.#pick(this.picked);
    this.#restart();
  }

  #move(node, module) {
    this.picked = node;
    this.#setModules(this.code.modules.with(node, module));
  }

  /** Offer the other modules to a node, each with what the move would do to the map equation. */
  #pick(node) {
    const { code } = this;
    this.picked = node;
    this.diagram.paint(code, colorOf, node);
    if (node === null) {
      byId("moves").replaceChildren(span("faint", "Click a node to move it to another module, or drag it onto one."));
      return;
    }
    let unused = 0;
    while (code.books.has(unused)) unused++;
    const offer = (module) => {
      const change = new Code(data.nodes, data.links, this.code.modules.with(node, module)).bound - code.bound;
      const name = module === unused ? "New" : module + 1;
      const parts = [swatch(colorOf(module)), ` ${name} `, span("faint", signed(change))];
      return html("button", { onclick: () => this.#move(node, module) }, parts);
    };
    const others = [...code.books.keys(), unused].filter((module) => module !== code.modules[node]);
    const question = html("span", {}, "Move ", html("b", {}, data.nodes[node].name), " to module");
    byId("moves").replaceChildren(question, ...others.map(offer));
  }
}

function shuffled(items) {
  const left = [...items];
  return items.map(() => left.splice(Math.floor(Math.random() * left.length), 1)[0]);
}

function signed(bits) {
  return `${bits < -5e-4 ? "−" : "+"}${Math.abs(bits).toFixed(3)}`;
}

// Scripts that drive the page reach it through `window.demo`.
window.demo = new Demo();
