// Turns the part of the atlas that is in view into shapes. Closed modules and those out of view are never entered.

import { placeLabels } from "./labels.js";
import { INK, arrow, band, mix, slice } from "./shapes.js";

const WHITE = "#ffffff";
const SMALLEST_RADIUS = 0.35; // pixels
const MOST_LINKS = 1500; // in one module
const LINK_COVERAGE = 0.09; // the share of a module's area that its strongest links may cover
const LINK_COLOR = "#56667a";

/** The radius in pixels from which a module shows its children. A module that fills the view is always open. */
function openingRadius(numChildren, view, detail) {
  const wanted = (55 + 11 * Math.sqrt(Math.min(numChildren, 150))) * 2 ** -detail;
  return Math.min(wanted, 0.42 * Math.min(view.width, view.height));
}

function touchesView({ x, y, r }, view) {
  return Math.hypot(x - Math.min(Math.max(x, 0), view.width), y - Math.min(Math.max(y, 0), view.height)) < r;
}

/** The width in pixels of a module's strongest link. It does not depend on what is in view, so panning keeps it. */
function widestLink(atlas, module, radius) {
  const { x, y, r } = atlas.layout(module);
  const { source, target, flow } = atlas.links(module);
  let area = 0;
  for (let k = 0; k < Math.min(flow.length, 20 + 1.5 * Math.min(r.length, 200)); k++) {
    const i = source[k];
    const j = target[k];
    area += Math.sqrt(flow[k] / flow[0]) * Math.max(0, Math.hypot(x[i] - x[j], y[i] - y[j]) - r[i] - r[j]);
  }
  return Math.min((LINK_COVERAGE * Math.PI * radius) / area, 0.3 * (radius * r[0]) ** 0.85, 20);
}

class Scene {
  shapes = [];
  circles = [];

  constructor(atlas, view, settings) {
    Object.assign(this, { atlas, view, settings });
  }

  /** Draw what an open module holds. `color` is that of its top module, or null for the root. */
  addChildren(module, outer, color, ground) {
    const { x, y, r } = this.atlas.layout(module);
    const circleOf = (i) => ({ x: outer.x + outer.r * x[i], y: outer.y + outer.r * y[i], r: outer.r * r[i] });
    const children = this.atlas.children(module);
    const visible = new Map();
    for (let i = 0; i < children.length && outer.r * r[i] >= SMALLEST_RADIUS; i++) {
      const circle = circleOf(i);
      if (touchesView(circle, this.view)) visible.set(i, { ...circle, spokes: [] });
    }
    this.addLinks(module, outer.r, circleOf, visible, color ? mix(color, LINK_COLOR, 0.6) : LINK_COLOR);
    for (const [i, circle] of visible) {
      this.addItem(Object.assign(circle, { item: children[i], outer, ground }), color ?? this.atlas.topColor(i));
    }
  }

  /** The strongest links with an end in view, each circle's strongest link, and those of the selected circle. */
  addLinks(module, radius, circleOf, visible, color) {
    const { source, target, flow } = this.atlas.links(module);
    const { selected, links } = this.settings;
    const rank = selected && this.atlas.parent[selected] === module ? this.atlas.rank(selected) : -1;
    const chosen = visible.has(rank) && !this.view.isFilledBy(visible.get(rank)) ? rank : -1;
    const readable = [...visible.values()].filter((circle) => circle.r >= 3).length;
    const budget = Math.min(MOST_LINKS, 2 ** links * (20 + 1.5 * readable));
    const widest = widestLink(this.atlas, module, radius);
    const joined = new Set();
    const shapes = [];
    for (let k = 0; k < flow.length && shapes.length < MOST_LINKS && readable > 0; k++) {
      const i = source[k];
      const j = target[k];
      const isChosen = i === chosen || j === chosen;
      const isFirst = links >= 0 && !(joined.has(i) && joined.has(j));
      if (!(shapes.length < budget || isChosen || isFirst) || !(visible.has(i) || visible.has(j))) continue;
      const [from, to] = [circleOf(i), circleOf(j)];
      if (Math.min(from.r, to.r) < (shapes.length < budget || isChosen ? 1.5 : 3)) continue;
      joined.add(i).add(j);
      const strength = Math.sqrt(flow[k] / flow[0]);
      const width = Math.max(0.7, Math.min(widest * strength, 1.2 * from.r, 1.2 * to.r));
      const d = (this.atlas.directed ? arrow : band)(from, to, width);
      const angle = Math.atan2(to.y - from.y, to.x - from.x);
      visible.get(i)?.spokes.push({ angle, width });
      visible.get(j)?.spokes.push({ angle: angle + Math.PI, width });
      const isLeaving = !(visible.has(i) && visible.has(j));
      const opacity = (0.28 + 0.37 * strength) * (chosen >= 0 || isLeaving ? 0.45 : 1);
      shapes.push(isChosen ? { d, fill: INK, opacity: 0.65 } : { d, fill: color, opacity });
    }
    this.shapes.push(...shapes.reverse());
  }

  addItem(circle, color) {
    const { atlas, view, settings } = this;
    const { item, x, y, r } = circle;
    Object.assign(circle, { fill: color, core: r, dark: mix(color, INK, 0.35) });
    this.circles.push(circle);
    if (atlas.isModule(item)) {
      const isAlone = atlas.children(atlas.parent[item]).length === 1;
      circle.isOpen = r >= openingRadius(atlas.children(item).length, view, settings.detail) / (isAlone ? 2 : 1);
      this.addModule(circle, color);
    } else {
      this.addNode(circle, color);
    }
    if (item === settings.selected) this.shapes.push({ x, y, r: r + 3, stroke: INK, width: 2 });
  }

  /** The border takes the share of the area that exits take of the module's codewords. */
  addModule(circle, color) {
    const { item, x, y, r } = circle;
    const [flow, exit] = [this.atlas.flow[item], this.atlas.exit[item]];
    circle.core = r * Math.sqrt(flow > 0 ? flow / (flow + exit) : 1);
    if (!circle.isOpen) {
      if (r < 2) this.shapes.push({ x, y, r, fill: color });
      else this.shapes.push({ x, y, r, fill: circle.dark }, { x, y, r: circle.core, fill: color });
      return;
    }
    const ground = mix(color, WHITE, this.atlas.lineage(item).length % 2 ? 0.965 : 0.89);
    const width = Math.min(1 + (r - circle.core) / 3, 6);
    this.shapes.push({ x, y, r, fill: ground, stroke: mix(color, WHITE, 0.25), width });
    this.addChildren(item, circle, color, ground);
  }

  /** A node that lies in several modules is a pie of its flow in each, starting with this one. */
  addNode(circle, color) {
    const { atlas } = this;
    const { item, x, y, r } = circle;
    this.shapes.push({ x, y, r, fill: color, ...(r > 3 && { stroke: WHITE, width: 1 }) });
    const leaves = atlas.overlaps && r > 2.5 ? atlas.leavesOf(atlas.nodeOf(item)) : [];
    if (leaves.length < 2) return;
    circle.isPie = true;
    const total = leaves.reduce((sum, leaf) => sum + atlas.flow[leaf], 0);
    let turn = 0;
    for (const leaf of [item, ...leaves.filter((other) => other !== item)]) {
      const share = total > 0 ? atlas.flow[leaf] / total : 1 / leaves.length;
      const fill = leaf === item ? color : mix(atlas.color(leaf), WHITE, 0.4);
      const edge = share * r > 0.5 && { stroke: WHITE, width: 0.6 };
      if (share * r > 0.02) this.shapes.push({ d: slice(circle, turn, turn + share), fill, ...edge });
      turn += share;
    }
    this.shapes.push({ x, y, r, stroke: circle.dark, width: Math.min(1.5, r / 6) });
  }
}

/**
 * The shapes to paint, and the circles among them with their items, outer ones first.
 *
 * `view` is a Camera. `settings` holds `detail` and `links` (0 is normal, and each step doubles), `labels` and the
 * `selected` item.
 */
export function buildScene(atlas, view, settings) {
  const scene = new Scene(atlas, view, settings);
  scene.addChildren(0, view.toScreen(atlas.circle(0)), null, WHITE);
  const labels = settings.labels ? placeLabels(atlas, scene.circles, view, settings.selected) : [];
  return { shapes: [...scene.shapes, ...labels], circles: scene.circles };
}
