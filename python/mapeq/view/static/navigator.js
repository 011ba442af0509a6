// The navigator page: joins the atlas, the camera and the panels.

import { loadAtlas } from "./atlas.js";
import { Camera, attachGestures } from "./camera.js";
import { details, search, searchResults } from "./details.js";
import { byId, html, pageData, percent, save } from "./dom.js";
import { paintCanvas, paintSvg } from "./paint.js";
import { buildScene } from "./scene.js";

const MARGIN = 36; // pixels around the whole map
const PNG_DENSITY = 3;

class MapView {
  canvas = byId("map");
  camera = new Camera(() => this.redraw());
  scene = { shapes: [], circles: [] };
  selected = null;
  #focus = null;
  #described = null;
  #frame = 0;
  #isSized = false;

  constructor(atlas) {
    this.atlas = atlas;
    this.#attachMap();
    this.#attachControls();
    new ResizeObserver(() => this.#resize()).observe(this.canvas);
  }

  get isSettled() {
    return this.#isSized && !this.#frame && !this.camera.isFlying;
  }

  /** The innermost circle at a point of the screen. */
  circleAt(x, y) {
    return this.scene.circles.findLast((circle) => Math.hypot(circle.x - x, circle.y - y) <= circle.r + 1.5);
  }

  /** Bring an item into view and select it. */
  visit(item) {
    this.selected = item || null;
    this.camera.flyTo(this.#viewOf(item));
  }

  redraw() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      if (this.#isSized) this.#draw();
    });
  }

  #draw() {
    const settings = {
      detail: byId("detail").valueAsNumber,
      links: byId("links").valueAsNumber,
      labels: byId("labels").checked,
      selected: this.selected,
    };
    this.scene = buildScene(this.atlas, this.camera, settings);
    paintCanvas(this.canvas, this.scene.shapes, this.camera, devicePixelRatio);
    this.#updatePanels();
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
      const room = (size) => Math.max(size - 2 * MARGIN, size / 2);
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
    const isWhole = this.camera.scale <= this.#viewOf(0).scale && !this.selected;
    const focus = isWhole ? 0 : (this.scene.circles.findLast(fills)?.item ?? 0);
    if (focus !== this.#focus) {
      this.#focus = focus;
      const crumb = (item) =>
        html("button", { class: "plain clip", onclick: () => this.visit(item) }, atlas.name(item));
      byId("breadcrumb").replaceChildren(...atlas.lineage(focus).map(crumb));
    }
    const described = this.selected ?? focus;
    if (described !== this.#described) {
      this.#described = described;
      byId("details").replaceChildren(details(atlas, described, (item) => this.visit(item)));
    }
  }

  #attachMap() {
    const { atlas, camera, canvas } = this;
    attachGestures(canvas, camera, {
      onClick: (x, y) => {
        this.selected = this.circleAt(x, y)?.item ?? null;
        this.redraw();
      },
      grab: (x, y) => {
        const circle = this.circleAt(x, y);
        if (!circle || circle.item !== this.selected || camera.isFilledBy(circle)) return null;
        return (dx, dy) => {
          atlas.move(circle.item, dx / camera.scale, dy / camera.scale);
          this.redraw();
        };
      },
    });
    canvas.addEventListener("dblclick", (event) => this.visit(this.circleAt(event.offsetX, event.offsetY)?.item ?? 0));
    canvas.addEventListener("pointermove", (event) => {
      const circle = this.circleAt(event.offsetX, event.offsetY);
      canvas.title = circle ? `${atlas.name(circle.item)}\n${percent(atlas.flow[circle.item])} of the flow` : "";
      canvas.style.cursor = circle && !circle.isOpen ? "pointer" : "grab";
    });
    canvas.addEventListener("keydown", (event) => event.key === "Escape" && this.visit(atlas.parent[this.#focus]));
  }

  #attachControls() {
    const { atlas, camera } = this;
    for (const id of ["detail", "links", "labels"]) byId(id).addEventListener("input", () => this.redraw());
    byId("zoom-in").addEventListener("click", () => camera.zoom(1.5));
    byId("zoom-out").addEventListener("click", () => camera.zoom(1 / 1.5));
    byId("fit").addEventListener("click", () => this.visit(0));
    byId("save-svg").addEventListener("click", () => {
      save(new Blob([paintSvg(this.scene.shapes, camera)], { type: "image/svg+xml" }), "map.svg");
    });
    byId("save-png").addEventListener("click", () => {
      const canvas = html("canvas");
      paintCanvas(canvas, this.scene.shapes, camera, PNG_DENSITY);
      canvas.toBlob((blob) => save(blob, "map.png"));
    });

    const [field, results] = [byId("search"), byId("results")];
    const go = (item) => {
      results.hidden = true;
      this.visit(item);
    };
    const look = () => {
      const query = field.value.trim();
      results.hidden = !query;
      results.replaceChildren(query && searchResults(atlas, search(atlas, query), go));
    };
    field.addEventListener("input", look);
    field.addEventListener("focus", look);
    field.addEventListener("keydown", (event) => event.key === "Enter" && results.querySelector("button")?.click());
    this.canvas.addEventListener("pointerdown", () => (results.hidden = true));
    byId("overlap-key").hidden = !atlas.overlaps;
  }
}

// Scripts that drive the page reach it through `window.map`.
window.map = new MapView(await loadAtlas(pageData()));
byId("loading").remove();
