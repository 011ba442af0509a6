// Names for the circles in view: inside where they fit, otherwise beside, and left out where there is no room.

import { shorten } from "./dom.js";
import { textWidth } from "./paint.js";
import { INK, textColorOn } from "./shapes.js";

const MOST = 150;
const COVERAGE = 0.04; // the share of the view that names beside circles may take
const SMALLEST = 11;
const LEADING = 1.15;
const DIAGONAL = Math.SQRT1_2;
const SIDES = [[0, 1], [1, 0], [-1, 0], [0, -1], ...[1, -1].flatMap((y) => [1, -1].map((x) => [x * DIAGONAL, y * DIAGONAL]))];

function boxesMeet(a, b) {
  return Math.abs(a.x - b.x) < a.halfWidth + b.halfWidth && Math.abs(a.y - b.y) < a.halfHeight + b.halfHeight;
}

function boxMeetsCircle(box, circle) {
  const dx = Math.max(0, Math.abs(circle.x - box.x) - box.halfWidth);
  const dy = Math.max(0, Math.abs(circle.y - box.y) - box.halfHeight);
  return dx * dx + dy * dy < circle.r * circle.r;
}

function inView(box, view) {
  const { x, y, halfWidth, halfHeight } = box;
  return x >= halfWidth && x <= view.width - halfWidth && y >= halfHeight && y <= view.height - halfHeight;
}

/** As many names as fit inside a circle, one below the other, the first in bold. */
function inside(circle, names, isModule) {
  for (let lines = names.length; lines > 0; lines--) {
    const shown = names.slice(0, lines);
    const corner = (name, i) =>
      Math.hypot(textWidth(name, 1, isModule && i === 0) / 2, (Math.abs(i - (lines - 1) / 2) + 0.45) * LEADING);
    const size = Math.min((0.9 * circle.core) / Math.max(...shown.map(corner)), 10 + circle.r / 9, 22);
    if (size < SMALLEST - 1) continue;
    const look = { fill: textColorOn(circle.fill), halo: circle.isPie && circle.fill };
    return shown.map((text, i) => {
      const y = circle.y + (i - (lines - 1) / 2) * LEADING * size;
      return { text, x: circle.x, y, size, bold: isModule && i === 0, ...look };
    });
  }
  return null;
}

/** The first of the texts that has a free place on one of the sides of a circle. */
function beside(circle, texts, { size, bold, sides, fill }, isFree) {
  for (const text of texts) {
    const [halfWidth, halfHeight] = [textWidth(text, size, bold) / 2 + 2, 0.6 * size];
    for (const [dx, dy] of sides) {
      const x = circle.x + dx * (circle.r + 2) + Math.sign(dx) * halfWidth;
      const y = circle.y + dy * (circle.r + 2) + Math.sign(dy) * halfHeight;
      const box = { x, y, halfWidth, halfHeight };
      if (isFree(box)) return { ...box, text, size, bold, fill, halo: circle.ground };
    }
  }
  return null;
}

/** Text shapes for the circles that `buildScene` drew. The selected one comes first, then the largest. */
export function placeLabels(atlas, circles, view, selected) {
  const weight = (circle) => (circle.item === selected ? Infinity : circle.r);
  const ranked = circles.filter((circle) => weight(circle) >= 2.5).sort((a, b) => weight(b) - weight(a));
  const obstacles = ranked.slice(0, 10 * MOST);
  const [boxes, shapes] = [[], []];
  let room = COVERAGE * view.width * view.height;
  for (const circle of ranked.slice(0, MOST)) {
    const isModule = atlas.isModule(circle.item);
    const names = atlas.namesOf(circle.item).map((name) => shorten(name, 28));
    const lines = circle.isOpen ? null : inside(circle, names, isModule);
    if (lines) {
      shapes.push(...lines);
      continue;
    }
    // A name may cover circles that are far smaller than its own, and lie in the open modules around it.
    const blocks = (other) =>
      other.r > Math.max(2, 0.2 * Math.min(circle.r, 30)) &&
      circle.item !== selected &&
      !(other.isOpen && other.r > circle.r && Math.hypot(other.x - circle.x, other.y - circle.y) < other.r);
    const isFree = (box) =>
      room > 0 &&
      inView(box, view) &&
      !boxes.some((other) => boxesMeet(box, other)) &&
      !obstacles.some((other) => boxMeetsCircle(box, other) && blocks(other));
    const most = circle.isOpen ? 3 : circle.r > 9 ? 2 : 1;
    const texts = names.slice(0, most).map((_, i) => names.slice(0, i + 1).join(", ").replaceAll("…,", "…")).reverse();
    const look = circle.isOpen
      ? { size: 15, bold: true, sides: [[0, -1], ...SIDES], fill: circle.dark }
      : { size: circle.r > 9 ? 12 : SMALLEST, bold: circle.item === selected, sides: SIDES, fill: INK };
    const label = beside(circle, texts.filter((text) => text.length <= (circle.isOpen ? 60 : 28)), look, isFree);
    if (label) {
      boxes.push(label);
      room -= 4 * label.halfWidth * label.halfHeight;
    } else if (!circle.isOpen) {
      shapes.push(...([14, 10].map((length) => inside(circle, [shorten(names[0], length)], isModule)).find(Boolean) ?? []));
    }
  }
  return [...shapes, ...boxes];
}
