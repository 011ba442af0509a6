// The drawing of the coding demo's network, with the walker and its trail.

import { shorten, svg } from "./dom.js";
import { arrow, band, textColorOn } from "./shapes.js";

const UNIT = 30; // of the drawing per unit of the layout, in which every node keeps a radius of 1 to itself
const TRAIL = 8;

export class Diagram {
  #trail = [];

  /** `onPick(node)` hears of clicks on nodes, and `onDrop(node, other)` of one node dragged onto another. */
  constructor(element, { nodes, links, directed }, { onPick, onDrop }) {
    const visits = nodes.map((_, i) => links.reduce((sum, link) => sum + (link.target === i ? link.flow : 0), 0));
    const most = Math.max(...visits);
    const radius = (i) => UNIT * (0.36 + 0.36 * Math.sqrt(visits[i] / most));
    this.circles = nodes.map(({ x, y }, i) => ({ x: x * UNIT, y: y * UNIT, r: radius(i) }));
    const extent = (axis) => {
      const values = this.circles.map((circle) => circle[axis]);
      const [low, high] = [Math.min(...values), Math.max(...values)];
      const size = Math.max(high - low + 3 * UNIT, 11 * UNIT);
      return [(low + high - size) / 2, size];
    };
    const [[left, width], [top, height]] = [extent("x"), extent("y")];
    element.setAttribute("viewBox", `${left} ${top} ${width} ${height}`);

    const strongest = links.reduce((flow, link) => Math.max(flow, link.flow), 0);
    const drawn = links.filter(({ source, target }) => (directed ? source !== target : source < target));
    const outline = ({ source, target, flow }) =>
      (directed ? arrow : band)(this.circles[source], this.circles[target], 0.6 + (4 * flow) / strongest);
    let held = null;
    this.nodes = nodes.map(({ name }, i) => {
      const { x, y, r } = this.circles[i];
      const text = shorten(name, 9);
      const parts = {
        circle: svg("circle", { r }),
        name: svg("text", { y: 4, "font-size": Math.min(12, (3.2 * r) / text.length) }, text),
        word: svg("text", { y: r + 12, class: "word" }),
      };
      const listeners = {
        onclick: () => onPick(i),
        onkeydown: (event) => event.key === "Enter" && onPick(i),
        onpointerdown: () => (held = i),
        onpointerup: () => held !== null && held !== i && onDrop(held, i),
      };
      const attributes = { class: "node", transform: `translate(${x} ${y})`, tabindex: 0, role: "button" };
      const group = svg("g", { ...attributes, ...listeners }, svg("title", {}, name), Object.values(parts));
      return { ...parts, group };
    });
    addEventListener("pointerup", () => (held = null));
    this.trail = svg("g", { class: "trail" });
    this.walker = svg("circle", { class: "walker" });
    const paths = svg("g", { class: "links" }, drawn.map((link) => svg("path", { d: outline(link) })));
    element.append(paths, this.trail, ...this.nodes.map(({ group }) => group), this.walker);
  }

  /** Colour the nodes by their modules and write their codewords under them. */
  paint(code, colorOf, picked) {
    this.nodes.forEach(({ circle, name, word, group }, i) => {
      const color = colorOf(code.modules[i]);
      circle.setAttribute("fill", color);
      name.setAttribute("fill", textColorOn(color));
      word.style.fill = `color-mix(in srgb, ${color} 45%, var(--ink))`;
      word.textContent = code.ofNode[i].bits;
      group.classList.toggle("picked", i === picked);
    });
  }

  /** Put the walker on a node, within `seconds`. `steps` are those that led there; none starts a new trail. */
  moveWalker(node, steps, seconds) {
    this.#trail = steps.length ? [...this.#trail, ...steps].slice(-TRAIL) : [];
    const line = ({ from, to }, i) => {
      const [a, b] = [this.circles[from], this.circles[to]];
      return svg("line", { x1: a.x, y1: a.y, x2: b.x, y2: b.y, opacity: (0.8 * (i + 1)) / this.#trail.length });
    };
    this.trail.replaceChildren(...this.#trail.map(line));
    const { x, y, r } = this.circles[node];
    this.walker.setAttribute("r", r + 3.5);
    Object.assign(this.walker.style, { transitionDuration: `${seconds}s`, transform: `translate(${x}px, ${y}px)` });
  }
}
