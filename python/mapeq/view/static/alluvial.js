// The alluvial page: joins the columns, their drawing and the panel.

import { Alluvium } from "./columns.js";
import { addTo, largestFirst, pageData, unpack } from "./data.js";
import { attachKeys, byId, count, html, number, percent } from "./dom.js";
import { attachSaving, showFooter } from "./figure.js";
import { paintCanvas } from "./paint.js";
import { factTable, list, refill, renameField } from "./panel.js";
import { Finder, attachSearch } from "./search.js";
import { buildStreams } from "./streams.js";
import { OTHER, onThemeChange, screenTheme } from "./theme.js";

const DRAG_SLACK = 4; // pixels

class AlluvialView {
  canvas = byId("diagram");
  drawing = null;
  selected = null; // a block
  followed = null; // a node
  #frame = 0;

  constructor(alluvium) {
    this.alluvium = alluvium;
    this.#attachDiagram();
    this.#attachControls();
    this.#describe();
    new ResizeObserver(() => this.redraw()).observe(byId("stage"));
    onThemeChange(() => this.redraw());
    byId("title").textContent = alluvium.title;
    byId("loading").remove();
  }

  get isSettled() {
    return this.drawing !== null && !this.#frame;
  }

  redraw() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      if (!byId("stage").clientWidth) return; // a hidden frame gets its size later
      this.drawing = this.#build(screenTheme());
      this.canvas.style.width = `${this.drawing.width}px`;
      paintCanvas(this.canvas, this.drawing, screenTheme(), devicePixelRatio);
      showFooter(this.drawing);
    });
  }

  #build(theme) {
    const { clientWidth: width, clientHeight: height } = byId("stage");
    return buildStreams(this.alluvium, { width, height }, { selected: this.selected, followed: this.followed, theme });
  }

  select(block) {
    this.selected = block;
    this.#describe();
    this.redraw();
  }

  follow(node) {
    this.followed = node;
    this.select(null);
  }

  /** Show a module's children, or more of the rest. */
  open(block) {
    if (!block || block.kind === "node") return;
    if (block.kind === "rest") block.parent.extra += this.alluvium.maxModules;
    else block.isOpen = true;
    this.alluvium.arrange();
    this.select(block.kind === "rest" ? null : block);
  }

  /** Close an open module, or else the one around a block. */
  close(block) {
    const module = block?.isOpen ? block : block?.parent;
    if (!module?.parent) return;
    module.isOpen = false;
    this.alluvium.arrange();
    this.select(module);
  }

  move(block, steps) {
    if (!block?.move(steps)) return;
    this.alluvium.arrange();
    this.redraw();
  }

  #boxAt({ offsetX, offsetY }) {
    const isAt = ({ x, y, w, h }) => offsetX >= x && offsetX <= x + w && offsetY >= y - 1 && offsetY <= y + h + 1;
    return this.drawing?.boxes.flat().find(isAt);
  }

  #blockRow(block) {
    const text = (block.kind === "module" ? `${block.path} · ` : "") + block.names.join(", ");
    return { color: block.color, text, value: percent(block.size.flow), onclick: () => this.select(block) };
  }

  #describe() {
    const { selected, followed } = this;
    if (selected) refill(byId("details"), this.#blockDetails(selected));
    else refill(byId("details"), followed === null ? this.#overview() : this.#course(followed));
    byId("spoken").textContent = selected ? `${selected.column.title}: ${selected.names.join(", ")}` : "";
  }

  #overview() {
    const { columns, unit } = this.alluvium;
    const describe = ({ title, root, blocks }) => ({
      color: OTHER,
      text: title,
      value: `${count(root.children.length, "module")}, ${count(Math.round(root.size.count), unit)}`,
      onclick: () => this.select(blocks[0]),
    });
    const hint = "Select a module to see where its nodes go, and to open, move, name or colour it.";
    return [html("p", { class: "faint" }, hint), list(count(columns.length, "column"), columns, describe)];
  }

  #course(node) {
    const { alluvium } = this;
    const strands = alluvium.strandsOf(node);
    const stops = alluvium.columns.flatMap((column) => {
      const present = strands.filter((strand) => column.module[strand] > 0);
      const flows = new Map();
      for (const strand of present) addTo(flows, column.module[strand], column.flow[strand]);
      if (flows.size === 0) return [{ color: "transparent", text: column.title, value: "absent" }];
      const [main, ...others] = largestFirst(flows);
      const block = column.blocks[column.blockOf[present.find((strand) => column.module[strand] === main)]];
      const value = `module ${column.path(main)}${others.length ? ` and ${others.length} more` : ""}`;
      return [{ ...this.#blockRow(block), text: column.title, value }];
    });
    return [
      html("h2", {}, alluvium.names[node]),
      html("button", { id: "unfollow", onclick: () => this.follow(null) }, "Stop following"),
      list("Its modules", stops, (stop) => stop),
    ];
  }

  #blockDetails(block) {
    const { alluvium } = this;
    const heading = html("h2", {}, block.names.join(", "));
    const change = (field, value) => {
      for (const each of byId("everywhere").checked ? alluvium.kin(block) : [block]) each[field] = value;
      heading.textContent = block.names.join(", ");
      this.redraw();
    };
    const button = (id, text, isOn, action) => html("button", { id, disabled: !isOn && "", onclick: action }, text);
    const name = renameField(block.givenName, (text) => change("givenName", text));
    const oninput = (event) => change("givenColor", event.target.value);
    const color = html("input", { id: "color", type: "color", "aria-label": "Colour", value: block.color, oninput });
    const describe = ([node, flow]) =>
      ({ color: block.color, text: alluvium.names[node], value: percent(flow), onclick: () => this.follow(node) });
    const kind = block.kind === "module" ? `Module ${block.path}` : block.kind === "node" ? "A node" : "The rest";
    const inner = block.column.blocks.filter((each) => each.isWithin(block));
    const canMove = block.kind !== "rest";
    return [
      heading,
      html("p", { class: "faint" }, `${kind} in ${block.column.title}`),
      canMove && html("div", { class: "row" }, name, color),
      html(
        "div",
        { id: "actions" },
        button("open", "Open", block.kind !== "node" && !block.isOpen, () => this.open(block)),
        button("close", "Close", block.isOpen || block.depth > 1, () => this.close(block)),
        button("up", "Up", canMove, () => this.move(block, -1)),
        button("down", "Down", canMove, () => this.move(block, 1)),
      ),
      factTable([["Flow", percent(block.size.flow)], ["Nodes", number(block.nodes.length)]]),
      block.isOpen && list("Holds", inner, (each) => this.#blockRow(each)),
      list("Follow a node", block.nodes, describe),
    ];
  }

  /** Select the next block down or up, or the nearest in the next column. */
  #step(across, down) {
    const { boxes } = this.drawing;
    const box = boxes.flat().find(({ block }) => block.isWithin(this.selected));
    if (!box) return this.select(boxes[0][0].block);
    const own = this.alluvium.columns.indexOf(box.block.column);
    const column = boxes[own + across] ?? boxes[own];
    const distance = ({ y, h }) => Math.abs(y + h / 2 - box.y - box.h / 2);
    const next = across
      ? column.reduce((a, b) => (distance(b) < distance(a) ? b : a))
      : (column[column.indexOf(box) + (box.block === this.selected ? down : Math.min(down, 0))] ?? box);
    this.select(next.block);
    byId("stage").scrollLeft = next.x - byId("stage").clientWidth / 2;
  }

  /** Move a dragged block past each sibling whose middle the pointer has crossed. */
  #drag(block, level) {
    const extents = new Map();
    for (const { block: shown, y, h } of this.drawing.boxes[this.alluvium.columns.indexOf(block.column)]) {
      let sibling = shown;
      while (sibling && sibling.parent !== block.parent) sibling = sibling.parent;
      if (sibling && sibling.kind !== "rest") extents.set(sibling, [extents.get(sibling)?.[0] ?? y, y + h]);
    }
    const above = [...extents].filter(([sibling, [top, bottom]]) => sibling !== block && (top + bottom) / 2 < level);
    this.move(block, above.length - [...extents.keys()].indexOf(block));
  }

  #attachDiagram() {
    const { canvas } = this;
    let press = null;
    canvas.addEventListener("pointerdown", (event) => {
      press = { block: this.#boxAt(event)?.block ?? null, y: event.offsetY };
      canvas.setPointerCapture(event.pointerId);
      this.select(press.block);
    });
    canvas.addEventListener("pointerup", (event) => {
      if (press?.block && Math.abs(event.offsetY - press.y) > DRAG_SLACK) this.#drag(press.block, event.offsetY);
      press = null;
    });
    canvas.addEventListener("pointercancel", () => (press = null));
    canvas.addEventListener("pointermove", (event) => {
      const block = this.#boxAt(event)?.block;
      canvas.title = block ? `${block.names.join(", ")}\n${percent(block.size.flow)} of the flow` : "";
      canvas.style.cursor = press?.block ? "ns-resize" : block ? "pointer" : "default";
    });
    canvas.addEventListener("dblclick", (event) => this[event.shiftKey ? "close" : "open"](this.#boxAt(event)?.block));
    const upright = (way) => (event) => (event.shiftKey ? this.move(this.selected, way) : this.#step(0, way));
    attachKeys(canvas, {
      ArrowUp: upright(-1),
      ArrowDown: upright(1),
      ArrowLeft: () => this.#step(-1, 0),
      ArrowRight: () => this.#step(1, 0),
      Enter: () => this.open(this.selected),
      Backspace: () => this.close(this.selected),
      Escape: () => (this.selected ? this.select(null) : this.follow(null)),
      F2: () => byId("rename")?.focus(),
    });
  }

  #attachControls() {
    const { alluvium } = this;
    const levels = Math.max(...alluvium.columns.map((column) => column.numLevels));
    byId("level").append(...Array.from({ length: levels }, (_, i) => html("option", {}, i + 1)));
    byId("level").value = alluvium.level < 0 ? levels : Math.min(alluvium.level, levels);
    byId("level").hidden = byId("level").labels[0].hidden = levels < 2;
    byId("most").value = alluvium.maxModules;
    const settings = {
      measure: (value) => (alluvium.measure = value),
      level: (value) => alluvium.openTo(Number(value)),
      most: (value) => (alluvium.maxModules = Math.max(1, Math.floor(value) || alluvium.maxModules)),
    };
    for (const [id, apply] of Object.entries(settings)) {
      byId(id).addEventListener("input", (event) => {
        apply(event.target.value);
        alluvium.arrange();
        this.select(null);
      });
    }
    attachSaving("alluvial", (theme) => this.#build(theme));

    const flows = new Float64Array(alluvium.names.length);
    for (const { flow } of alluvium.columns) flow.forEach((amount, strand) => (flows[alluvium.node[strand]] += amount));
    const finder = new Finder(alluvium.names, alluvium.labels, (node) => flows[node]);
    const describe = (node) => ({
      color: OTHER,
      text: alluvium.names[node],
      value: percent(flows[node] / alluvium.columns.length),
      onclick: () => {
        this.follow(node);
        this.canvas.focus({ preventScroll: true });
      },
    });
    attachSearch((query) => finder.search(query), describe);
  }
}

const data = pageData();
const [shared, ...columns] = await Promise.all([data.shared, ...data.columns].map(unpack));
// Scripts that drive the page reach it through `window.alluvial`.
window.alluvial = new AlluvialView(new Alluvium(shared, columns));
