// The navigator: joins an atlas, the camera and the panels of navigator.html.

import { Camera, attachGestures } from "./camera.js";
import { details, itemRow } from "./details.js";
import { byId, count, html, percent, shorten } from "./dom.js";
import { attachSaving, showFooter } from "./figure.js";
import { Lens } from "./lens.js";
import { paintCanvas } from "./paint.js";
import { refill } from "./panel.js";
import { buildScene } from "./scene.js";
import { Finder, attachSearch } from "./search.js";
import { onThemeChange, screenTheme } from "./theme.js";

const MARGIN = 36; // pixels around the whole map

export class MapView {
  canvas = byId("map");
  camera = new Camera(() => this.redraw());
  scene = { shapes: [], circles: [] };
  selected = null;
  #focus = 0;
  #crumbs = null; // the items that the breadcrumb and the panel were last made for
  #described = null;
  #frame = 0;
  #isSized = false;

  constructor(atlas) {
    this.#attachMap();
    this.#attachControls(atlas);
    this.show(atlas);
    new ResizeObserver(() => this.#resize()).observe(this.canvas);
    onThemeChange(() => this.redraw());
    byId("loading").remove();
  }

  get isSettled() {
    return this.#isSized && !this.#frame && !this.camera.isFlying;
  }

  /** Show the whole of an atlas. A later one has to have the same attributes and layers. */
  show(atlas) {
    if (atlas.names !== this.finder?.names) {
      this.finder = new Finder(atlas.names, atlas.labels, (node) => this.atlas.flowOfNode(node));
      byId("results").hidden = true;
    }
    Object.assign(this, { atlas, lens: new Lens(atlas), selected: null });
    this.#isSized = false;
    byId("overlap-key").hidden = !atlas.overlaps;
    this.#applyLens();
    this.#resize();
  }

  /** Take more links for the same modules; see `Atlas.relink`. */
  relink(data) {
    this.atlas.relink(data);
    this.#described = null;
    this.redraw();
  }

  /** The innermost circle at a point of the screen. */
  circleAt(x, y) {
    return this.scene.circles.findLast((circle) => Math.hypot(circle.x - x, circle.y - y) <= circle.r + 1.5);
  }

  /** Bring an item into view and select it. */
  visit(item) {
    if (!this.lens.shows(item)) {
      byId("layer").value = 0;
      this.#applyLens();
    }
    this.selected = item || null;
    this.camera.flyTo(this.#viewOf(item));
  }

  rename(module, name) {
    this.atlas.rename(module, name);
    byId("details").querySelector("h2").textContent = this.atlas.name(module);
    this.#crumbs = null;
    this.redraw();
  }

  redraw() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      if (!this.#isSized) return;
      this.scene = this.#build(screenTheme());
      paintCanvas(this.canvas, this.scene, screenTheme(), devicePixelRatio);
      showFooter(this.scene);
      this.#updatePanels();
    });
  }

  #build(theme) {
    const [detail, links] = [byId("detail").valueAsNumber, byId("links").valueAsNumber];
    const settings = { detail, links, labels: byId("labels").checked, selected: this.selected, theme };
    return buildScene(this.lens, this.camera, settings);
  }

  #applyLens() {
    const { lens } = this;
    const pasted = byId("highlight").value;
    const { nodes, missing } = this.finder.lookUp(pasted);
    lens.colorBy(Number(byId("color").value));
    lens.showLayer(Number(byId("layer").value));
    lens.mark(nodes);
    const lost = missing.length ? ` Not found (${missing.length}): ${shorten(missing.join(", "), 200)}` : "";
    byId("highlighted").textContent = pasted.trim() && `${count(nodes.size, "node")} highlighted.${lost}`;
    if (this.selected && !lens.shows(this.selected)) this.selected = null;
    this.#crumbs = this.#described = null;
    this.redraw();
  }

  #resize() {
    const { atlas, camera } = this;
    const [width, height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    if (!width || !height) return; // a hidden frame gets its size later
    if (!this.#isSized) atlas.aspect = Math.min(Math.max(width / height, 1), 1.5);
    const before = this.#viewOf(0).scale;
    Object.assign(camera, { width, height });
    const whole = this.#viewOf(0);
    camera.jumpTo(this.#isSized ? { x: camera.x, y: camera.y, scale: (camera.scale * whole.scale) / before } : whole);
    this.#isSized = true;
  }

  #viewOf(item) {
    const { atlas } = this;
    const { width, height } = this.camera;
    if (item === 0) {
      const { x, y, r } = atlas.layout(0);
      const edge = (centres, way) =>
        way * centres.reduce((most, centre, i) => Math.max(most, way * centre + r[i]), -Infinity);
      const [left, right, top, bottom] = [edge(x, -1), edge(x, 1), edge(y, -1), edge(y, 1)];
      const room = (size) => Math.max(size - 2 * MARGIN, 0.85 * size);
      const scale = Math.min(room(width) / (right - left), room(height) / (bottom - top));
      return { x: (left + right) / 2, y: (top + bottom) / 2, scale };
    }
    const circle = atlas.circle(item);
    const filling = ({ x, y, r }) => ({ x, y, scale: (0.45 * Math.min(width, height)) / r });
    if (atlas.isModule(item)) return filling(circle);
    const module = filling(atlas.circle(atlas.parent[item]));
    return module.scale * circle.r >= 6 ? module : { x: circle.x, y: circle.y, scale: 6 / circle.r };
  }

  /** The breadcrumb follows the module that fills the view. The panel shows the selection, or else that module. */
  #updatePanels() {
    const { atlas } = this;
    const { width, height } = this.camera;
    const fills = ({ x, y, r, isOpen }) =>
      isOpen && this.camera.isFilledBy({ r }) && Math.hypot(x - width / 2, y - height / 2) < r;
    const isWhole = this.camera.scale <= 1.001 * this.#viewOf(0).scale && !this.selected;
    this.#focus = isWhole ? 0 : (this.scene.circles.findLast(fills)?.item ?? 0);
    if (this.#focus !== this.#crumbs) {
      this.#crumbs = this.#focus;
      const crumb = (item) =>
        html("button", { class: "plain clip", onclick: () => this.visit(item) }, atlas.name(item));
      refill(byId("breadcrumb"), atlas.lineage(this.#focus).map(crumb));
    }
    const described = this.selected ?? this.#focus;
    if (described !== this.#described) {
      this.#described = described;
      refill(byId("details"), details(this, described));
      byId("spoken").textContent = `${atlas.name(described)}, ${percent(atlas.flow[described])} of the flow`;
    }
  }

  /** Select the next or the previous sibling, and keep it in view. */
  #step(way) {
    const { atlas, camera, selected } = this;
    const siblings = atlas.children(selected ? atlas.parent[selected] : this.#focus).filter((i) => this.lens.shows(i));
    this.selected = siblings.at(selected ? (siblings.indexOf(selected) + way) % siblings.length : Math.min(way, 0));
    const { x, y } = camera.toScreen(atlas.circle(this.selected));
    if (x > 0 && x < camera.width && y > 0 && y < camera.height) this.redraw();
    else camera.flyTo({ ...atlas.circle(this.selected), scale: camera.scale });
  }

  /** Go into the selected module and select its largest child. */
  #enter() {
    const { atlas, selected } = this;
    if (!selected) return this.#step(1);
    this.visit(selected);
    if (atlas.isModule(selected)) this.selected = atlas.children(selected).find((item) => this.lens.shows(item));
  }

  #attachMap() {
    const { camera, canvas } = this;
    attachGestures(canvas, camera, {
      onClick: (x, y) => {
        this.selected = this.circleAt(x, y)?.item ?? null;
        this.redraw();
      },
      grab: (x, y) => {
        const circle = this.circleAt(x, y);
        if (!circle || circle.item !== this.selected || camera.isFilledBy(circle)) return null;
        return (dx, dy) => {
          this.atlas.move(circle.item, dx / camera.scale, dy / camera.scale);
          this.redraw();
        };
      },
      keys: {
        n: () => this.#step(1),
        p: () => this.#step(-1),
        Enter: () => this.#enter(),
        Escape: () => this.visit(this.atlas.parent[this.selected ?? this.#focus]),
        Home: () => this.visit(0),
        F2: () => byId("rename")?.focus(),
      },
    });
    canvas.addEventListener("dblclick", (event) => this.visit(this.circleAt(event.offsetX, event.offsetY)?.item ?? 0));
    canvas.addEventListener("pointermove", (event) => {
      const { atlas } = this;
      const circle = this.circleAt(event.offsetX, event.offsetY);
      canvas.title = circle ? `${atlas.name(circle.item)}\n${percent(atlas.flow[circle.item])} of the flow` : "";
      canvas.style.cursor = circle && !circle.isOpen ? "pointer" : "grab";
    });
  }

  #attachControls({ attributes, layers }) {
    const offer = (id, names, first) => {
      byId(id).append(...names.map((name, i) => html("option", { value: first + i }, name)));
      byId(id).hidden = byId(id).labels[0].hidden = names.length === 0;
    };
    offer("color", attributes.map(([name]) => name), 0);
    offer("layer", layers, 1);
    for (const id of ["color", "layer", "highlight"]) byId(id).addEventListener("input", () => this.#applyLens());
    for (const id of ["detail", "links", "labels"]) byId(id).addEventListener("input", () => this.redraw());
    byId("zoom-in").addEventListener("click", () => this.camera.zoom(1.5));
    byId("zoom-out").addEventListener("click", () => this.camera.zoom(1 / 1.5));
    byId("fit").addEventListener("click", () => this.visit(0));
    attachSaving("map", (theme) => this.#build(theme));

    const describe = (node) => {
      const leaves = this.atlas.leavesOf(node);
      const leaf = leaves.find((item) => this.lens.shows(item)) ?? leaves[0];
      const place = `in ${this.atlas.path(this.atlas.parent[leaf])}`;
      const onclick = () => {
        this.visit(leaf);
        this.canvas.focus({ preventScroll: true });
      };
      return { ...itemRow(this, leaf, leaves.length > 1 ? count(leaves.length, "module") : place), onclick };
    };
    attachSearch((query) => this.finder.search(query).filter((node) => this.atlas.leavesOf(node).length), describe);
  }
}
