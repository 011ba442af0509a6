// What every drawing has around it: a key to its colours, a caption, and the buttons that save it with both.
//
// A drawing is {shapes, width, height, key, caption}. The key is {title, entries: [{color, text}]} or null, and the
// caption is a list of sentences.

import { byId, html, save, shorten, span, swatch } from "./dom.js";
import { paintCanvas, paintSvg, textWidth } from "./paint.js";
import { LIGHT } from "./theme.js";

const PNG_DENSITY = 3;
const [MARGIN, LINE, SIZE] = [16, 18, 12];

/** Show a drawing's key and caption under it. */
export function showFooter({ key, caption }) {
  const entry = ({ color, text }) => html("span", { class: "row" }, swatch(color), shorten(text, 40));
  byId("key").hidden = !key;
  byId("key").replaceChildren(...(key ? [span("title", key.title), ...key.entries.map(entry)] : []));
  byId("caption").textContent = caption.join(" ");
}

/** The drawing with its key and caption as shapes below it. */
function withFooter({ shapes, width, height, key, caption }) {
  const footer = [];
  let [x, y] = [MARGIN, height + LINE];
  const text = (words, look) => ({ text: words, x, y, size: SIZE, align: "start", fill: LIGHT.ink, ...look });
  const newLine = () => ([x, y] = [MARGIN, y + LINE]);
  if (key) {
    footer.push(text(key.title, { bold: true }));
    x += textWidth(key.title, SIZE, true) + MARGIN;
    for (const entry of key.entries) {
      const words = shorten(entry.text, 40);
      if (x + 14 + textWidth(words, SIZE) > width - MARGIN) newLine();
      footer.push({ x: x + 5, y, r: 5, fill: entry.color }, text(words, { x: x + 14 }));
      x += 14 + textWidth(words, SIZE) + MARGIN;
    }
    newLine();
  }
  const lines = [];
  for (const word of caption.flatMap((sentence) => sentence.split(" "))) {
    const fits = lines.length > 0 && textWidth(`${lines.at(-1)} ${word}`, SIZE) < width - 2 * MARGIN;
    lines.push(fits ? `${lines.pop()} ${word}` : word);
  }
  for (const line of lines) {
    footer.push(text(line, { fill: LIGHT.faint }));
    newLine();
  }
  if (footer.length === 0) return { shapes, width, height };
  const ground = { x: 0, y: height, w: width, h: y - height, fill: LIGHT.paper };
  return { shapes: [...shapes, ground, ...footer], width, height: y };
}

/** Let the page's two buttons save what `draw(theme)` returns. */
export function attachSaving(name, draw) {
  byId("save-svg").addEventListener("click", () => {
    save(new Blob([paintSvg(withFooter(draw(LIGHT)))], { type: "image/svg+xml" }), `${name}.svg`);
  });
  byId("save-png").addEventListener("click", () => {
    const canvas = html("canvas");
    paintCanvas(canvas, withFooter(draw(LIGHT)), LIGHT, PNG_DENSITY);
    canvas.toBlob((blob) => save(blob, `${name}.png`));
  });
}
