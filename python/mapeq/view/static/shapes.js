// Colours, and the outlines of links, ribbons and slices as SVG path data.

export const INK = "#1f2933";

function channels(color) {
  return [1, 3, 5].map((start) => parseInt(color.slice(start, start + 2), 16));
}

/** The colour that lies `share` of the way from one hex colour to another. */
export function mix(from, to, share) {
  if (share === 0) return from;
  const target = channels(to);
  const mixed = channels(from).map((value, i) => Math.round(value + share * (target[i] - value)));
  return `#${mixed.map((value) => value.toString(16).padStart(2, "0")).join("")}`;
}

/** From 0 to 255. */
export function brightness(color) {
  const [red, green, blue] = channels(color);
  return 0.299 * red + 0.587 * green + 0.114 * blue;
}

/** White or ink, whichever reads better on a colour. */
export function textColorOn(color) {
  return brightness(color) > 145 ? INK : "#ffffff";
}

function points(...list) {
  return list.map(([x, y]) => `${x.toFixed(2)} ${y.toFixed(2)}`).join(" ");
}

/** The point `forward` along a direction from (x, y), and `side` across it. */
function offset(x, y, angle, forward, side = 0) {
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return [x + forward * cos - side * sin, y + forward * sin + side * cos];
}

/** A straight band between the rims of two circles {x, y, r}. */
export function band(from, to, width) {
  const angle = Math.atan2(to.y - from.y, to.x - from.x);
  const end = (circle, way, side) => offset(circle.x, circle.y, angle, way * Math.max(0, circle.r - width), side);
  const half = width / 2;
  return `M${points(end(from, 1, half), end(to, -1, half), end(to, -1, -half), end(from, 1, -half))}Z`;
}

/** An arrow between the rims of two circles. It bends to one side, clear of the arrow that runs the other way. */
export function arrow(from, to, width) {
  const angle = Math.atan2(to.y - from.y, to.x - from.x);
  const gap = Math.max(1, Math.hypot(to.x - from.x, to.y - from.y) - from.r - to.r);
  const head = Math.min(4 + 1.3 * width, 0.6 * gap);
  const wing = 2 + 0.85 * width;
  const lane = Math.min(wing + 0.05 * gap, 0.7 * from.r, 0.7 * to.r);
  const start = offset(from.x, from.y, angle, Math.sqrt(from.r ** 2 - lane ** 2) - Math.min(width, from.r / 2), -lane);
  const tip = offset(to.x, to.y, angle, -Math.sqrt(to.r ** 2 - lane ** 2) - 1, -lane);
  const bend = offset((start[0] + tip[0]) / 2, (start[1] + tip[1]) / 2, angle, 0, -0.12 * gap);
  const leaving = Math.atan2(bend[1] - start[1], bend[0] - start[0]);
  const arriving = Math.atan2(tip[1] - bend[1], tip[0] - bend[0]);
  const tail = (side) => offset(...start, leaving, 0, side);
  const middle = (side) => offset(...bend, angle, -head / 2, side);
  const neck = (side) => offset(...tip, arriving, -head, side);
  const half = width / 2;
  return (
    `M${points(tail(half))}Q${points(middle(half), neck(half))}L${points(neck(wing), tip, neck(-wing), neck(-half))}` +
    `Q${points(middle(-half), tail(-half))}Z`
  );
}

/** A ribbon that flows from one upright edge {x, y, h} to another on its right. */
export function ribbon(from, to) {
  const middle = (from.x + to.x) / 2;
  const curve = (start, end, x) => `C${points([middle, start], [middle, end], [x, end])}`;
  const back = `L${points([to.x, to.y + to.h])}${curve(to.y + to.h, from.y + from.h, from.x)}`;
  return `M${points([from.x, from.y])}${curve(from.y, to.y, to.x)}${back}Z`;
}

/** The slice of a circle between two fractions of a turn, clockwise from the top. */
export function slice({ x, y, r }, from, to) {
  const rim = (turn) => offset(x, y, 2 * Math.PI * turn - Math.PI / 2, r);
  const arc = (turn) => `A${points([r, r])} 0 0 1 ${points(rim(turn))}`;
  return `M${points([x, y], rim(from))}${arc((from + to) / 2)}${arc(to)}Z`;
}
