// Turns the part of the atlas that is in view into shapes. Closed modules and those out of view are never entered.

import { addTo, largestFirst } from "./data.js";
import { count, number } from "./dom.js";
import { placeLabels } from "./labels.js";
import { INK, arrow, band, mix, slice } from "./shapes.js";
import { OTHER } from "./theme.js";

const SMALLEST_RADIUS = 0.35; // pixels
const MOST_LINKS = 1500; // in one module, or of the selected circle
const LINK_COVERAGE = 0.09; // the share of a module's area that its strongest links may cover
const PEEK = 22; // the radius from which a module opens to show a neighbour of the selected node

/** The radius in pixels from which a module shows its children. A module that fills the view is always open. */
function openingRadius(numChildren, view, detail) {
  const wanted = (55 + 11 * Math.sqrt(Math.min(numChildren, 150))) * 2 ** -detail;
  return Math.min(wanted, 0.42 * Math.min(view.width, view.height));
}

function touchesView({ x, y, r }, view) {
  return Math.hypot(x - Math.min(Math.max(x, 0), view.width), y - Math.min(Math.max(y, 0), view.height)) < r;
}

/** The width in pixels of a module's strongest link. It does not depend on what is in view, so panning keeps it. */
function widestLink({ x, y, r }, { source, target, flow }, radius) {
  let area = 0;
  for (let k = 0; k < Math.min(flow.length, 20 + 1.5 * Math.min(r.length, 200)); k++) {
    const i = source[k];
    const j = target[k];
    area += Math.sqrt(flow[k] / flow[0]) * Math.max(0, Math.hypot(x[i] - x[j], y[i] - y[j]) - r[i] - r[j]);
  }
  return Math.min((LINK_COVERAGE * Math.PI * radius) / area, 0.3 * (radius * r[0]) ** 0.85, 20);
}

class Scene {
  grounds = []; // open modules and the links within them
  spokes = []; // the links of the selected circle
  discs = [];
  circles = [];
  tally = { links: 0, drawn: 0, tiny: 0, bundles: 0, weak: 0 };

  constructor(lens, view, settings) {
    const { atlas } = lens;
    const { selected, theme } = settings;
    Object.assign(this, { atlas, lens, view, settings, theme });
    this.outline = atlas.directed ? arrow : band;
    const circle = selected && lens.shows(selected) && view.toScreen(atlas.circle(selected));
    const isShown = circle && touchesView(circle, view) && !view.isFilledBy(circle);
    this.own = isShown ? atlas.links.around(selected, lens.layer) : [];
    // A selected node stands out with its neighbours, or else the marked nodes do.
    this.near = null;
    if (isShown && !atlas.isModule(selected)) {
      this.near = new Set([selected, ...this.own.map(({ other }) => other)].flatMap((item) => atlas.lineage(item)));
    }
  }

  standsOut(item) {
    return Boolean(this.near?.has(item) || this.lens.marked?.[item]);
  }

  /** A colour as it is drawn for an item: pale if others stand out. */
  shade(item, color) {
    const isPale = (this.near || this.lens.marked) && !this.standsOut(item);
    return mix(this.theme.tone(color), this.theme.paper, isPale ? 0.7 : 0);
  }

  /** Draw what an open module holds. */
  addChildren(module, outer, ground, linkColor) {
    const { x, y, r } = this.atlas.layout(module);
    const circleOf = (i) => ({ x: outer.x + outer.r * x[i], y: outer.y + outer.r * y[i], r: outer.r * r[i] });
    const children = this.atlas.children(module);
    const visible = new Map();
    for (let i = 0; i < children.length; i++) {
      if (!this.lens.shows(children[i])) continue;
      const circle = circleOf(i);
      if (!touchesView(circle, this.view)) continue;
      if (circle.r < SMALLEST_RADIUS && !this.standsOut(children[i])) this.tally.tiny++;
      else visible.set(i, { ...circle, spokes: [] });
    }
    this.addLinks(module, outer.r, circleOf, visible, linkColor);
    for (const [i, circle] of visible) this.addItem(Object.assign(circle, { item: children[i], outer, ground }));
  }

  /** The strongest links with an end in view, and each circle's strongest link. */
  addLinks(module, radius, circleOf, visible, color) {
    const { atlas, settings } = this;
    const links = atlas.links.within(module, this.lens.layer);
    const { source, target, flow } = links;
    const chosen = this.own.length && atlas.parent[settings.selected] === module ? atlas.ranks[settings.selected] : -1;
    const readable = [...visible.values()].filter((circle) => circle.r >= 3).length;
    const budget = Math.min(MOST_LINKS, 2 ** settings.links * (20 + 1.5 * readable));
    const widest = widestLink(atlas.layout(module), links, radius);
    const joined = new Set();
    const shapes = [];
    this.tally.links += flow.length;
    for (let k = 0; k < flow.length && shapes.length < MOST_LINKS && readable > 0; k++) {
      const i = source[k];
      const j = target[k];
      if (i === chosen || j === chosen) {
        this.tally.drawn++;
        continue;
      }
      const isFirst = settings.links >= 0 && !(joined.has(i) && joined.has(j));
      if (!(shapes.length < budget || isFirst) || !(visible.has(i) || visible.has(j))) continue;
      const [from, to] = [circleOf(i), circleOf(j)];
      if (Math.min(from.r, to.r) < (shapes.length < budget ? 1.5 : 3)) continue;
      joined.add(i).add(j);
      const strength = Math.sqrt(flow[k] / flow[0]);
      const width = Math.max(0.7, Math.min(widest * strength, 1.2 * from.r, 1.2 * to.r));
      const angle = Math.atan2(to.y - from.y, to.x - from.x);
      visible.get(i)?.spokes.push({ angle, width });
      visible.get(j)?.spokes.push({ angle: angle + Math.PI, width });
      const isLeaving = !(visible.has(i) && visible.has(j));
      const opacity = (0.28 + 0.37 * strength) * (this.own.length ? 0.3 : isLeaving ? 0.45 : 1);
      shapes.push({ d: this.outline(from, to, width), fill: color, opacity });
    }
    this.tally.drawn += shapes.length;
    this.grounds.push(...shapes.reverse());
  }

  /** Every link of the selected circle. Those that end in one closed module are drawn as one. */
  addOwnLinks() {
    const { atlas, view, tally } = this;
    const open = new Set([0, ...this.circles.filter(({ isOpen }) => isOpen).map(({ item }) => item)]);
    const shown = (item) => atlas.lineage(item).find((step) => !open.has(step)) ?? item;
    const start = shown(this.settings.selected);
    const flows = new Map();
    for (const { other, flow, isOut } of this.own) {
      if (shown(other) !== start) addTo(flows, 2 * shown(other) + isOut, flow);
      if (shown(other) !== other) tally.bundles++;
    }
    const ends = largestFirst(flows);
    const from = view.toScreen(atlas.circle(start));
    for (const end of ends.slice(0, MOST_LINKS).reverse()) {
      const to = view.toScreen(atlas.circle(Math.floor(end / 2)));
      const strength = Math.sqrt(flows.get(end) / flows.get(ends[0]));
      const width = Math.max(0.9, Math.min(Math.min(0.4 * from.r, 12) * strength, to.r));
      const d = end % 2 ? this.outline(from, to, width) : this.outline(to, from, width);
      this.spokes.push({ d, fill: this.theme.ink, opacity: 0.55 });
    }
    tally.weak = Math.max(0, ends.length - MOST_LINKS);
  }

  addItem(circle) {
    const { atlas, lens, view, settings, theme } = this;
    const { item, x, y, r } = circle;
    this.circles.push(circle);
    Object.assign(circle, { core: r, standsOut: this.standsOut(item), fill: this.shade(item, lens.color(item)) });
    if (atlas.isModule(item)) {
      const isAlone = atlas.children(atlas.parent[item]).length === 1;
      const opening = openingRadius(atlas.children(item).length, view, settings.detail) / (isAlone ? 2 : 1);
      circle.isOpen = r >= Math.min(opening, this.near?.has(item) ? PEEK : Infinity);
      // The border takes the share of the area that exits take of the module's codewords.
      const [flow, exit] = [atlas.flow[item], atlas.exit[item]];
      circle.core = r * Math.sqrt(flow > 0 ? flow / (flow + exit) : 1);
      if (circle.isOpen) this.addOpenModule(circle);
      else this.addClosedModule(circle);
    } else {
      this.addNode(circle);
    }
    if (lens.marked?.[item] && !circle.isOpen) this.discs.push({ x, y, r: r + 1, stroke: theme.ink, width: 1.5 });
    if (item === settings.selected) this.discs.push({ x, y, r: r + 4, stroke: theme.ink, width: 2 });
  }

  addOpenModule(circle) {
    const { item, x, y, r } = circle;
    const { paper, ink, link, tone } = this.theme;
    const color = this.lens.hasAttribute ? OTHER : tone(this.atlas.color(item));
    const ground = mix(color, paper, this.atlas.depth[item] % 2 ? 0.89 : 0.965);
    const width = Math.min(1 + (r - circle.core) / 3, 6);
    circle.dark = mix(color, ink, 0.4);
    this.grounds.push({ x, y, r, fill: ground, stroke: mix(color, paper, 0.25), width });
    this.addChildren(item, circle, ground, mix(color, link, 0.6));
  }

  addClosedModule(circle) {
    const { item, x, y, r, core, fill } = circle;
    const border = this.shade(item, this.lens.hasAttribute ? this.theme.link : mix(this.atlas.color(item), INK, 0.35));
    if (r < 2) return this.discs.push({ x, y, r, fill });
    this.discs.push({ x, y, r, fill: border }, { x, y, r: core, fill });
    this.addPie(circle, this.lens.slices(item));
  }

  /** A node that lies in several modules is a pie of its flow in each, starting with this one. */
  addNode(circle) {
    const { atlas, theme } = this;
    const { item, x, y, r, fill } = circle;
    const edge = r > 3 && { stroke: theme.paper, width: 1 };
    const side = Math.SQRT2 * r;
    const isSquare = atlas.features?.[atlas.nodeOf(item)];
    if (isSquare) circle.core = side / 2;
    const form = isSquare ? { x: x - side / 2, y: y - side / 2, w: side, h: side } : { x, y, r };
    this.discs.push({ ...form, fill, ...edge });
    const leaves = atlas.overlaps && r > 2.5 && !this.lens.hasAttribute ? atlas.leavesOf(atlas.nodeOf(item)) : [];
    const others = leaves.filter((leaf) => leaf !== item && this.lens.shows(leaf));
    if (others.length === 0) return;
    const total = others.reduce((sum, leaf) => sum + atlas.flow[leaf], atlas.flow[item]);
    const part = (leaf) => [
      mix(atlas.color(leaf), theme.paper, leaf === item ? 0 : 0.4),
      total > 0 ? atlas.flow[leaf] / total : 1 / (others.length + 1),
    ];
    this.addPie(circle, [item, ...others].map(part));
    this.discs.push({ x, y, r: circle.core, stroke: mix(fill, theme.ink, 0.35), width: Math.min(1.5, r / 6) });
  }

  addPie(circle, slices) {
    if (slices.length < 2) return;
    const { item, x, y, core: r } = circle;
    circle.isPie = true;
    let turn = 0;
    for (const [color, share] of slices) {
      const edge = share * r > 0.5 && { stroke: this.theme.paper, width: 0.6 };
      const d = slice({ x, y, r }, turn, turn + share);
      if (share * r > 0.02) this.discs.push({ d, fill: this.shade(item, color), ...edge });
      turn += share;
    }
  }

  /** What the drawing leaves out. */
  caption() {
    const { links, drawn, tiny, bundles, weak } = this.tally;
    const own = `${count(this.own.length, "link")} of the selected ${this.near ? "node" : "module"}`;
    return [
      ...this.lens.caption(),
      this.own.length && `Dark: ${own}${bundles ? `, ${number(bundles)} of them bundled by module` : ""}.`,
      weak && `The weakest ${number(weak)} of these are left out.`,
      drawn < links &&
        `Drawn: ${number(drawn)} of the ${count(links, "link")} at the open levels, the strongest in view.`,
      tiny && `Too small to draw: ${count(tiny, "circle")}.`,
      this.atlas.linkNote,
    ].filter(Boolean);
  }
}

/**
 * A drawing (see figure.js) of the atlas behind a Lens, and its circles with their items, outer ones first.
 *
 * `view` is a Camera. `settings` holds `detail` and `links` (0 is normal, and each step doubles), `labels`, the
 * `selected` item and the `theme`.
 */
export function buildScene(lens, view, settings) {
  const { atlas } = lens;
  const { theme } = settings;
  const scene = new Scene(lens, view, settings);
  scene.addChildren(0, view.toScreen(atlas.circle(0)), theme.paper, theme.link);
  if (scene.own.length) scene.addOwnLinks();
  const labels = settings.labels ? placeLabels(atlas, scene.circles, view, settings) : [];
  return {
    shapes: [...scene.grounds, ...scene.spokes, ...scene.discs, ...labels],
    width: view.width,
    height: view.height,
    key: lens.key(theme),
    caption: scene.caption(),
    circles: scene.circles,
    spokes: scene.spokes,
  };
}
