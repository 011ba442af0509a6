// The page of a scan of Markov times: the navigator, with a curve and a slider that choose its map.

import { Atlas } from "./atlas.js";
import { cached, pageData, unpack } from "./data.js";
import { byId, count, html, number } from "./dom.js";
import { MapView } from "./map.js";
import { paintCanvas } from "./paint.js";
import { onThemeChange, screenTheme } from "./theme.js";

const [SIDE, TOP, BOTTOM] = [56, 24, 20]; // margins of the curve in pixels

const data = pageData();
const { times, numModules, merit, stable } = data.scan;
const nodes = await unpack(data.nodes);
const [slider, canvas] = [byId("scale"), byId("curve")];
const atlases = new Map();
const atlasAt = (row) => cached(atlases, row, async () => new Atlas({ ...nodes, ...(await unpack(data.maps[row])) }));
const timeAt = (row) => String(Number(times[row].toPrecision(3)));
const pitch = () => (canvas.clientWidth - 2 * SIDE) / Math.max(1, times.length - 1);

/** The merit of each scale, and its number of modules on a logarithmic axis. The points are evenly spaced. */
function curve(theme) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const x = (row) => SIDE + row * pitch();
  const y = (share) => height - BOTTOM - share * (height - BOTTOM - TOP);
  const [most, best] = [Math.max(2, ...numModules), Math.max(1e-9, ...merit)];
  const merits = merit.map((value) => y(Math.max(0, value) / best));
  const line = (ys, look) => ({ d: `M${ys.map((level, row) => `${x(row)} ${level}`).join("L")}`, ...look });
  const text = (words, left, level, look) => ({ text: words, x: left, y: level, size: 11, fill: theme.faint, ...look });
  const accent = theme.tone(nodes.palette[0]);
  const every = Math.ceil(48 / pitch());
  return {
    width,
    height,
    shapes: [
      { x: x(slider.valueAsNumber) - 5, y: TOP - 6, w: 10, h: y(0) - TOP + 6, fill: theme.faint, opacity: 0.25 },
      line(times.map(() => y(0)), { stroke: theme.faint, width: 0.5 }),
      line(numModules.map((modules) => y(Math.log(modules) / Math.log(most))), { stroke: theme.faint, width: 1.2 }),
      line(merits, { stroke: accent, width: 2 }),
      ...merits.map((level, row) => ({ x: x(row), y: level, r: 2, fill: accent })),
      ...stable.map((row) => ({ x: x(row), y: merits[row], r: 5.5, fill: nodes.palette[1] })),
      ...times.flatMap((_, row) => (row % every ? [] : [text(timeAt(row), x(row), height - 9)])),
      text("Merit, with the stable scales", 0, 8, { align: "start", fill: accent, bold: true }),
      text(best.toPrecision(2), SIDE - 10, y(1), { align: "end", fill: accent }),
      text("0", SIDE - 10, y(0), { align: "end", fill: accent }),
      text("Modules (log scale)", width, 8, { align: "end", bold: true }),
      text(number(most), width - SIDE + 10, y(1), { align: "start" }),
      text("1", width - SIDE + 10, y(0), { align: "start" }),
    ],
  };
}

function drawCurve() {
  paintCanvas(canvas, curve(screenTheme()), screenTheme(), devicePixelRatio);
}

async function show(row) {
  slider.value = row;
  drawCurve();
  const atlas = await atlasAt(row);
  if (row !== slider.valueAsNumber) return;
  if (window.map instanceof MapView) window.map.show(atlas);
  else window.map = new MapView(atlas);
  const reading = `Markov time ${timeAt(row)}: ${count(numModules[row], "module")}`;
  byId("reading").textContent = reading;
  slider.setAttribute("aria-valuetext", reading);
  const buttons = byId("stable").querySelectorAll("button");
  buttons.forEach((button, i) => button.setAttribute("aria-pressed", stable[i] === row));
}

const shortcut = (row, i) =>
  html("button", { onclick: () => show(row) }, count(numModules[row], "module") + (i === 0 ? " (best)" : ""));
byId("stable").append(html("span", { class: "faint" }, "Stable scales"), ...stable.map(shortcut));
slider.max = times.length - 1;
slider.addEventListener("input", () => show(slider.valueAsNumber));
canvas.addEventListener("click", ({ offsetX }) => {
  show(Math.min(Math.max(Math.round((offsetX - SIDE) / pitch()), 0), times.length - 1));
});
new ResizeObserver(drawCurve).observe(canvas);
onThemeChange(drawCurve);
await show(stable[0]);
