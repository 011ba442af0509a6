// Names for the circles in view: inside where they fit, otherwise beside, and left out where there is no room.

import { shorten } from "./dom.js";
import { textWidth } from "./paint.js";
import { textColorOn } from "./shapes.js";

const MOST = 150;
const COVERAGE = 0.045; // the share of the view that names beside circles may take
const SMALLEST = 11;
const LEADING = 1.15;
const DIAGONAL = Math.SQRT1_2;
const CORNERS = [1, -1].flatMap((y) => [1, -1].map((x) => [x * DIAGONAL, y * DIAGONAL]));
const SIDES = [[0, 1], [1, 0], [-1, 0], [0, -1], ...CORNERS];

function boxesMeet(a, b) {
  return Math.abs(a.x - b.x) < a.halfWidth + b.halfWidth && Math.abs(a.y - b.y) < a.halfHeight + b.halfHeight;
}

function boxMeetsCircle(box, circle) {
  const dx = Math.max(0, Math.abs(circle.x - box.x) - box.halfWidth);
  const dy = Math.max(0, Math.abs(circle.y - box.y) - box.halfHeight);
  return dx * dx + dy * dy < circle.r * circle.r;
}

function boxWithinCircle(box, { x, y, r }) {
  return Math.hypot(Math.abs(box.x - x) + box.halfWidth, Math.abs(box.y - y) + box.halfHeight) < r;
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

/** The sides of a circle, those with the least links first. Among equals, the earlier of `sides` wins. */
function clearestFirst(circle, sides) {
  const strongest = circle.spokes.slice(0, 8);
  const cost = ([dx, dy], order) =>
    strongest.reduce(
      (sum, { angle, width }) => sum + width * Math.max(0, dx * Math.cos(angle) + dy * Math.sin(angle)) ** 6,
      0.25 * order,
    );
  const costs = new Map(sides.map((side, order) => [side, cost(side, order)]));
  return sides.toSorted((a, b) => costs.get(a) - costs.get(b));
}

/** The first of the texts that has a free place on one of the sides of a circle. */
function beside(circle, texts, { size, bold, sides, fill }, isFree) {
  for (const text of texts) {
    const [halfWidth, halfHeight] = [textWidth(text, size, bold) / 2 + 2, 0.6 * size];
    for (const [dx, dy] of clearestFirst(circle, sides)) {
      const x = circle.x + dx * (circle.r + 2) + Math.sign(dx) * halfWidth;
      const y = circle.y + dy * (circle.r + 2) + Math.sign(dy) * halfHeight;
      const box = { x, y, halfWidth, halfHeight, isCorner: dx * dy !== 0 };
      if (isFree(box)) return { ...box, text, size, bold, fill, halo: circle.ground };
    }
  }
  return null;
}

/** The texts that may stand beside a circle, the longest first. */
function captions(circle, names, { size, bold }) {
  const most = circle.isOpen ? 3 : circle.r > 9 ? 2 : 1;
  const texts = names.slice(0, most).map((_, i) => names.slice(0, i + 1).join(", ").replaceAll("…,", "…"));
  return texts.filter((text, i) => i === 0 || textWidth(text, size, bold) < Math.max(1.8 * circle.r, 110)).reverse();
}

/** Whether a name must keep off another circle. It may cover far smaller ones, and lie in the modules around it. */
function isInTheWay(other, circle) {
  const surrounds = other.r > circle.r && Math.hypot(other.x - circle.x, other.y - circle.y) < other.r;
  return other.r > Math.max(2, 0.2 * Math.min(circle.r, 30)) && !surrounds;
}

/** Text shapes for the circles that `buildScene` drew. The selected one comes first, then those that stand out. */
export function placeLabels(atlas, circles, view, { selected, theme }) {
  const weight = (circle) => (circle.item === selected ? Infinity : circle.r + (circle.standsOut ? 1e4 : 0));
  const ranked = circles.filter((circle) => weight(circle) >= 2.5).sort((a, b) => weight(b) - weight(a));
  const obstacles = circles.filter(({ r }) => r >= 2.5).sort((a, b) => b.r - a.r).slice(0, 10 * MOST);
  const [boxes, shapes] = [[], []];
  let room = COVERAGE * view.width * view.height;

  function placeBeside(circle, names) {
    const isSelected = circle.item === selected;
    if (room < 0 && !circle.isOpen) return null;
    const look = circle.isOpen
      ? { size: 15, bold: true, sides: [[0, -1], ...SIDES], fill: circle.dark }
      : { size: circle.r > 9 ? 12 : SMALLEST, bold: isSelected, sides: SIDES, fill: theme.ink };
    // A name at a corner would be read as another circle's if its middle were nearer to that.
    const gap = ({ x, y }, other) => Math.hypot(other.x - x, other.y - y) - other.r;
    const clashes = (box, other) => boxMeetsCircle(box, other) || (box.isCorner && gap(box, other) < gap(box, circle));
    const isFree = (box, isInsistent = isSelected) =>
      inView(box, view) &&
      !boxes.some((other) => boxesMeet(box, other)) &&
      (isInsistent || !obstacles.some((other) => clashes(box, other) && isInTheWay(other, circle)));
    // Only a larger circle's name may cross the rim of its module, and only if it has to.
    const isWithin = (box) => atlas.parent[circle.item] === 0 || boxWithinCircle(box, circle.outer);
    const texts = captions(circle, names, look);
    const label = beside(circle, texts, look, (box) => isWithin(box) && isFree(box));
    const across = label ?? (weight(circle) >= 7 ? beside(circle, texts, look, isFree) : null);
    // A name that the user gave is shown even where it covers other circles.
    return across ?? (atlas.givenName(circle.item) ? beside(circle, texts, look, (box) => isFree(box, true)) : null);
  }

  for (const circle of ranked.slice(0, MOST)) {
    const names = atlas.namesOf(circle.item).map((name) => shorten(name, atlas.givenName(circle.item) ? 80 : 28));
    const fit = (lines) => (circle.isOpen ? null : inside(circle, lines, atlas.isModule(circle.item)));
    const lines = fit(names);
    const label = lines ? null : placeBeside(circle, names);
    if (label) {
      boxes.push(label);
      room -= 4 * label.halfWidth * label.halfHeight;
    } else {
      shapes.push(...(lines ?? fit([shorten(names[0], 14)]) ?? fit([shorten(names[0], 10)]) ?? []));
    }
  }
  return [...shapes, ...boxes];
}
