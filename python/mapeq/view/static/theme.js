// The colours of drawings. The screen follows the system's choice of light or dark; a saved figure is always light.

import { INK, brightness, mix } from "./shapes.js";

export const OTHER = "#a3a9b1";

export const LIGHT = { paper: "#ffffff", ink: INK, faint: "#5f6b78", link: "#56667a", tone: (color) => color };

const DARK = {
  paper: "#161b22",
  ink: "#e6eaef",
  faint: "#9aa6b4",
  link: "#93a3b8",
  tone: (color) => (brightness(color) < 80 ? mix(color, "#ffffff", 0.25) : color),
};

const wantsDark = matchMedia("(prefers-color-scheme: dark)");

export function screenTheme() {
  return wantsDark.matches ? DARK : LIGHT;
}

export function onThemeChange(listener) {
  wantsDark.addEventListener("change", listener);
}
