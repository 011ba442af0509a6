// Turns an Alluvium into shapes.

import { addTo, largestFirst } from "./data.js";
import { count, percent, shorten } from "./dom.js";
import { textWidth } from "./paint.js";
import { mix, ribbon, textColorOn } from "./shapes.js";

const [TOP, BOTTOM, EDGE] = [40, 10, 14]; // margins in pixels
const LEAST_PITCH = 84; // from one column to the next; a narrower window scrolls
const [SIZE, LINE] = [12, 14]; // of names
const THINNEST = 0.15; // of the ribbons that are drawn
const MOST_RIBBONS = 1500; // between two columns
const MOST_COURSES = 6; // of a followed node

/** As much of a text as fits in a width. */
function fitted(text, width, bold, size = SIZE) {
  const fits = (words) => textWidth(words, size, bold) <= width;
  if (fits(text)) return text;
  const letters = [...text].slice(0, Math.ceil(width / 3));
  const cut = () => `${letters.join("").trimEnd()}…`;
  while (letters.length > 1 && !fits(cut())) letters.pop();
  const atBreak = shorten(text, letters.length + 1);
  return atBreak.length > 0.6 * letters.length && fits(atBreak) ? atBreak : cut();
}

/** For each column a box {block, x, y, w, h} for each block, and the pixels per unit of size. */
function placeBlocks({ columns, measure }, { width, height, side }) {
  const room = height - TOP - BOTTOM;
  const gapBefore = (block, i, blocks) =>
    i === 0 ? 0 : blocks[i - 1].parent === block.parent && block.depth > 1 ? 1 : 4;
  const gaps = columns.map(({ blocks }) => blocks.map(gapBefore));
  const sums = gaps.map((each) => each.reduce((a, b) => a + b));
  const unit = Math.min(2, (0.3 * room) / Math.max(...sums));
  const scale = Math.min(...columns.map(({ root }, i) => (room - unit * sums[i]) / root.size[measure]));
  const w = Math.min(110, (width - 2 * side) / (1.8 * columns.length - 0.8));
  const pitch = (width - 2 * side - w) / (columns.length - 1);
  const boxes = columns.map(({ blocks }, i) => {
    let y = TOP;
    return blocks.map((block, k) => {
      const box = { block, x: side + i * pitch, y: y + unit * gaps[i][k], w, h: scale * block.size[measure] };
      y = box.y + box.h;
      return box;
    });
  });
  return { boxes, scale, pitch };
}

/** Give each ribbon its two edges, stacked in its blocks so that those of one block do not cross. */
function placeRibbons(ribbons, left, right, scale) {
  const used = [left, right].map((boxes) => new Float64Array(boxes.length));
  for (const each of ribbons) {
    each.edges = [left[each.from], right[each.to]].map((box, end) => {
      const [at, h] = [end ? each.to : each.from, scale * each.sizes[end]];
      used[end][at] += h;
      return { x: end ? box.x : box.x + box.w, y: box.y + used[end][at] - h, h };
    });
  }
  return ribbons;
}

/** The names of a column's blocks: beside the first and the last column if there is a margin, or else inside. */
function labels(boxes, align, side, theme) {
  const [shapes, taken] = [[], []];
  const weight = ({ block, h }) => (block.givenName ? 1e6 : 0) + h;
  for (const { block, x, y, w, h } of boxes.toSorted((a, b) => weight(b) - weight(a))) {
    const names = block.names.slice(0, Math.max(1, Math.floor(h / LINE)));
    const [middle, half] = [y + h / 2, (names.length * LINE) / 2 - 1.5];
    const isCramped = !align && h < SIZE - 1;
    if ((isCramped && !block.givenName) || taken.some(([at, size]) => Math.abs(at - middle) < size + half)) continue;
    taken.push([middle, half]);
    const ground = isCramped ? theme.paper : theme.tone(block.color);
    const inside = { fill: textColorOn(ground), halo: (isCramped || h > 1.2 * LINE) && ground };
    const look = align ? { fill: block.kind === "rest" ? theme.faint : theme.ink } : inside;
    names.forEach((name, line) => {
      const bold = line === 0 && block.kind === "module";
      // A name that the user gave may run over the ribbons.
      const isWide = !align && block.givenName && textWidth(name, SIZE, bold) > w - 6;
      const words = block.kind === "rest" && !align ? `+${block.others.length}` : name;
      const text = fitted(words, align ? side - EDGE : isWide ? 2 * w : w - 6, bold);
      const anchor = { end: x - 6, start: x + w + 6 }[align] ?? x + w / 2;
      const at = { x: anchor, y: middle + (line - (names.length - 1) / 2) * LINE };
      shapes.push({ ...at, text, size: SIZE, bold, align, ...(isWide ? { fill: theme.ink, halo: theme.paper } : look) });
    });
  }
  return shapes;
}

/** A line for each course of the followed node, along the middle of its ribbons. */
function courses(alluvium, node, boxes, ribbons, theme) {
  const flows = new Map();
  for (const strand of alluvium.strandsOf(node)) {
    const flow = alluvium.columns.reduce((sum, column) => sum + column.flow[strand], 1e-30);
    addTo(flows, alluvium.columns.map(({ blockOf }) => blockOf[strand]).join(), flow);
  }
  const ranked = largestFirst(flows);
  const lines = new Map(); // the width of each piece
  for (const course of ranked.slice(0, MOST_COURSES).reverse()) {
    const stops = course.split(",").map(Number);
    const width = Math.max(0.6, 2 * Math.sqrt(flows.get(course) / flows.get(ranked[0])));
    const middles = ribbons.map((some, i) =>
      some
        .find(({ from, to }) => from === stops[i] && to === stops[i + 1])
        ?.edges.map(({ x, y, h }) => ({ x, y: y + h / 2, h: 0 })),
    );
    for (const edges of middles) if (edges) lines.set(ribbon(...edges), width);
    stops.forEach((stop, i) => {
      if (stop < 0) return;
      const { x, y, w, h } = boxes[i][stop];
      const [enter, leave] = [middles[i - 1]?.[1].y, middles[i]?.[0].y];
      const edge = (at, level) => ({ x: at, y: level ?? y + h / 2, h: 0 });
      lines.set(ribbon(edge(x, enter ?? leave), edge(x + w, leave ?? enter)), width);
    });
  }
  const stroked = (stroke, factor) => [...lines].map(([d, width]) => ({ d, stroke, width: factor * width }));
  const name = alluvium.names[node];
  const which = ranked.length > MOST_COURSES ? `${MOST_COURSES} largest of the ` : "";
  const note = ranked.length > 1 ? `Lines follow the ${which}${ranked.length} courses of` : "The line follows";
  return { shapes: [...stroked(theme.paper, 2.2), ...stroked(theme.ink, 1)], note: `${note} ${name}.` };
}

/**
 * A drawing (see figure.js) with the `boxes` of its blocks. It is wider than `view` if the columns need that.
 *
 * The strands of the `selected` block stand out in all columns, and the `followed` node is a line.
 */
export function buildStreams(alluvium, view, { selected, followed, theme }) {
  const { columns, measure } = alluvium;
  const last = columns.length - 1;
  const outer = [0, last].flatMap((i) => columns[i].blocks.flatMap(({ names }) => names));
  const longest = outer.reduce((most, name) => Math.max(most, textWidth(name, SIZE, true)), 0);
  const side = view.width < 560 ? EDGE : Math.min(0.2 * view.width, longest + EDGE + 1);
  const width = Math.min(Math.max(view.width, 2 * side + LEAST_PITCH * (last + 0.5)), 10_000);
  const { boxes, scale, pitch } = placeBlocks(alluvium, { width, height: view.height, side });
  const picks = selected && new Uint8Array(alluvium.node.length);
  selected?.strands.forEach((strand) => (picks[strand] = 1));
  const ribbons = columns
    .slice(1)
    .map((_, i) => placeRibbons(alluvium.ribbons(i, picks), boxes[i], boxes[i + 1], scale));

  const shapes = [];
  let [thin, thinShare] = [0, 0];
  ribbons.forEach((some, i) => {
    const thickness = ({ edges }) => Math.max(edges[0].h, edges[1].h);
    let lost = 0;
    some.toSorted((a, b) => thickness(b) - thickness(a)).forEach((each, rank) => {
      if (thickness(each) < THINNEST || rank >= MOST_RIBBONS) return ([thin, lost] = [thin + 1, lost + each.sizes[0]]);
      const fill = theme.tone(columns[i].blocks[each.from].color);
      shapes.push({ d: ribbon(...each.edges), fill, opacity: selected ? 0.14 : 0.45 });
      if (!(each.picked[0] > 0)) return;
      const edges = each.edges.map((edge, end) => ({ ...edge, h: scale * each.picked[end] }));
      shapes.push({ d: ribbon(...edges), fill: theme.tone(selected.color), opacity: 0.7 });
    });
    thinShare = Math.max(thinShare, lost / columns[i].root.size[measure]);
  });
  for (const { block, x, y, w, h } of boxes.flat()) {
    const [fill, pale] = [theme.tone(block.color), scale * block.pale[measure]];
    shapes.push({ x, y, w, h: Math.max(h, 0.5), fill });
    if (pale > 0) shapes.push({ x, y: y + h - pale, w, h: pale, fill: mix(fill, theme.paper, 0.5) });
  }
  const chosen = boxes.flat().filter(({ block }) => block.isWithin(selected));
  if (chosen.length > 0) {
    const [{ x, y, w }, end] = [chosen[0], chosen.at(-1)];
    shapes.push({ x: x - 1, y: y - 1, w: w + 2, h: end.y + end.h - y + 2, stroke: theme.ink, width: 2 });
  }
  const lines = followed === null ? null : courses(alluvium, followed, boxes, ribbons, theme);
  shapes.push(...(lines?.shapes ?? []));
  boxes.forEach((some, i) => {
    const { x, w } = some[0];
    const text = fitted(columns[i].title, Math.min(pitch - 8, w + 2 * side), true, 14);
    shapes.push({ text, x: x + w / 2, y: TOP - 16, size: 14, bold: true, fill: theme.ink });
    shapes.push(...labels(some, side > EDGE ? { 0: "end", [last]: "start" }[i] : undefined, side, theme));
  });
  const caption = [
    measure === "flow" ? "Heights show shares of flow." : `Heights show numbers of ${alluvium.unit}s.`,
    lines?.note,
    boxes.flat().some(({ block }) => block.pale.count > 0) &&
      "The pale part of a module lies outside its significant core.",
    thin > 0 && `Too thin to draw: ${count(thin, "ribbon")}, at most ${percent(thinShare)} of a column.`,
    ...alluvium.notes,
  ];
  return { shapes, width, height: view.height, key: null, caption: caption.filter(Boolean), boxes, ribbons };
}
