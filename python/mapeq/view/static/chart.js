// The running averages of the coding demo, beside their bounds.

import { svg } from "./dom.js";

const [WIDTH, HEIGHT] = [400, 170];
const PLOT = { left: 30, right: WIDTH - 12, top: 10, bottom: HEIGHT - 22 };

/** `series` are {color, bound, history}, where a history is a list of [steps, bits per step]. */
export function drawChart(element, series) {
  const bounds = series.map(({ bound }) => bound);
  const [low, high] = [Math.max(0, Math.floor(Math.min(...bounds) - 0.6)), Math.ceil(Math.max(...bounds) + 0.6)];
  const decades = Math.max(2, Math.ceil(Math.log10(series[0].history.at(-1)?.[0] ?? 1)));
  const x = (steps) => PLOT.left + ((PLOT.right - PLOT.left) * Math.log10(steps)) / decades;
  const share = (bits) => Math.min(Math.max((bits - low) / (high - low), 0), 1);
  const y = (bits) => PLOT.bottom - (PLOT.bottom - PLOT.top) * share(bits);
  const level = (bits, look) => svg("line", { x1: PLOT.left, x2: PLOT.right, y1: y(bits), y2: y(bits), ...look });

  const parts = [];
  for (let bits = low; bits <= high; bits++) {
    parts.push(level(bits, { class: "grid" }));
    parts.push(svg("text", { x: PLOT.left - 7, y: y(bits) + 4, "text-anchor": "end" }, bits));
  }
  for (let decade = 0; decade <= decades; decade++) {
    const text = (10 ** decade).toLocaleString("en", { notation: "compact" }) + (decade === decades ? " steps" : "");
    const anchor = decade === decades ? "end" : "middle";
    parts.push(svg("text", { x: x(10 ** decade), y: HEIGHT - 5, "text-anchor": anchor }, text));
  }
  for (const { color, bound, history } of series) {
    const points = history.map(([steps, bits]) => `${x(steps).toFixed(1)},${y(bits).toFixed(1)}`).join(" ");
    parts.push(level(bound, { stroke: color, "stroke-dasharray": "5 4" }), svg("polyline", { points, stroke: color }));
  }
  element.setAttribute("viewBox", `0 0 ${WIDTH} ${HEIGHT}`);
  element.replaceChildren(...parts);
}
