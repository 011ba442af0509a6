// Two painters of one list of shapes, so that an exported figure is what the screen shows.
//
// A shape is a circle {x, y, r}, a rectangle {x, y, w, h}, a path {d} or a text {x, y, text, size, bold, halo, align},
// each with an optional fill, stroke, width (of the stroke) and opacity. Text is centred, or aligned at its "start"
// or "end".

import { svg } from "./dom.js";

const FAMILY = "Helvetica, Arial, sans-serif";
const BASELINE = 0.35; // from the middle of a line of text to its baseline, in font sizes
const HALO = 3;
const ruler = document.createElement("canvas").getContext("2d");

function font(size, bold) {
  return `${bold ? "bold " : ""}${size}px ${FAMILY}`;
}

export function textWidth(text, size, bold) {
  ruler.font = font(100, bold);
  return (ruler.measureText(text).width * size) / 100;
}

function paintText(context, shape) {
  const y = shape.y + BASELINE * shape.size;
  context.font = font(shape.size, shape.bold);
  context.textAlign = shape.align ?? "center";
  if (shape.halo) {
    context.strokeStyle = shape.halo;
    context.lineWidth = HALO;
    context.strokeText(shape.text, shape.x, y);
  }
  context.fillText(shape.text, shape.x, y);
}

/** Paint on a canvas with `density` pixels per unit. */
export function paintCanvas(canvas, { shapes, width, height }, theme, density) {
  canvas.width = Math.max(1, Math.round(width * density));
  canvas.height = Math.max(1, Math.round(height * density));
  const context = canvas.getContext("2d");
  context.fillStyle = theme.paper;
  context.fillRect(0, 0, canvas.width, canvas.height);
  context.scale(density, density);
  context.lineJoin = "round";
  for (const shape of shapes) {
    context.globalAlpha = shape.opacity ?? 1;
    if (shape.fill) context.fillStyle = shape.fill;
    if (shape.text !== undefined) {
      paintText(context, shape);
      continue;
    }
    const path = new Path2D(shape.d);
    if (shape.w !== undefined) path.rect(shape.x, shape.y, shape.w, shape.h);
    else if (!shape.d) path.arc(shape.x, shape.y, shape.r, 0, 2 * Math.PI);
    if (shape.fill) context.fill(path);
    if (shape.stroke) {
      context.strokeStyle = shape.stroke;
      context.lineWidth = shape.width;
      context.stroke(path);
    }
  }
}

function rounded(value) {
  return value === undefined ? undefined : Number(value.toFixed(2));
}

function svgElements(shape) {
  const { fill = "none", stroke } = shape;
  const look = { fill, stroke, "stroke-width": rounded(shape.width), opacity: rounded(shape.opacity) };
  if (shape.d) return [svg("path", { d: shape.d, ...look })];
  if (shape.w !== undefined) {
    const [x, y, width, height] = [shape.x, shape.y, shape.w, shape.h].map(rounded);
    return [svg("rect", { x, y, width, height, ...look })];
  }
  if (shape.text === undefined) {
    return [svg("circle", { cx: rounded(shape.x), cy: rounded(shape.y), r: rounded(shape.r), ...look })];
  }
  const text = shape.text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, " "); // XML forbids these
  const place = {
    x: rounded(shape.x),
    y: rounded(shape.y + BASELINE * shape.size),
    "font-size": rounded(shape.size),
    "font-weight": shape.bold ? "bold" : undefined,
    "text-anchor": shape.align,
  };
  // The halo is a copy underneath, because drawing programs differ on paint-order.
  const layers = shape.halo ? [{ fill: "none", stroke: shape.halo, "stroke-width": HALO }, { fill }] : [{ fill }];
  return layers.map((layer) => svg("text", { ...place, ...layer }, text));
}

/** The shapes as the text of an SVG file. */
export function paintSvg({ shapes, width, height }) {
  const look = { "font-family": FAMILY, "text-anchor": "middle", "stroke-linejoin": "round" };
  const figure = svg("svg", { width, height, viewBox: `0 0 ${width} ${height}`, ...look });
  figure.append(svg("rect", { width, height, fill: "white" }));
  for (const shape of shapes) figure.append(...svgElements(shape), "\n");
  return new XMLSerializer().serializeToString(figure);
}
