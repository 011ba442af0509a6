// The part of the map that is in view, and the gestures that change it.

import { attachKeys } from "./dom.js";

const FLIGHT = 450; // milliseconds
const CLICK_SLACK = 4; // pixels that a pointer may move in a click

export class Camera {
  x = 0;
  y = 0;
  scale = 1; // pixels per unit of the map
  width = 1;
  height = 1;
  #flight = 0;

  constructor(onChange) {
    this.onChange = onChange;
  }

  get isFlying() {
    return this.#flight !== 0;
  }

  toScreen({ x, y, r }) {
    const { scale } = this;
    return { x: this.width / 2 + (x - this.x) * scale, y: this.height / 2 + (y - this.y) * scale, r: r * scale };
  }

  /** Whether a circle on the screen is about as large as the view. */
  isFilledBy({ r }) {
    return r > 0.4 * Math.min(this.width, this.height);
  }

  jumpTo({ x, y, scale }) {
    cancelAnimationFrame(this.#flight);
    this.#flight = 0;
    Object.assign(this, { x, y, scale });
    this.onChange();
  }

  pan(dx, dy) {
    this.jumpTo({ x: this.x - dx / this.scale, y: this.y - dy / this.scale, scale: this.scale });
  }

  /** Zoom, keeping still what is at a point of the screen. */
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const scale = Math.min(Math.max(this.scale * factor, Math.min(this.scale, 40)), 1e12);
    const shift = 1 / this.scale - 1 / scale;
    this.jumpTo({ x: this.x + (x - this.width / 2) * shift, y: this.y + (y - this.height / 2) * shift, scale });
  }

  /** Glide to a view, drawing back on the way if it is far off. */
  flyTo(goal) {
    if (matchMedia("(prefers-reduced-motion: reduce)").matches) return this.jumpTo(goal);
    const from = { x: this.x, y: this.y, scale: this.scale };
    const overview = this.width / Math.hypot(goal.x - from.x, goal.y - from.y);
    const detour = Math.min(1, overview / Math.min(from.scale, goal.scale));
    const ratio = from.scale / goal.scale;
    const start = performance.now();
    const step = () => {
      const time = (performance.now() - start) / FLIGHT;
      if (time >= 1) return this.jumpTo(goal);
      const eased = time * time * (3 - 2 * time);
      // The centre moves in step with the width of the view, which keeps the goal on a straight course on the screen.
      const way = Math.abs(ratio - 1) < 1e-6 ? eased : (ratio ** eased - 1) / (ratio - 1);
      const scale = (from.scale / ratio ** eased) * detour ** Math.sin(Math.PI * eased);
      this.jumpTo({ x: from.x + way * (goal.x - from.x), y: from.y + way * (goal.y - from.y), scale });
      this.#flight = requestAnimationFrame(step);
    };
    step();
  }
}

/**
 * Pan and zoom by pointer, pinch, wheel and keys. `onClick(x, y)` gets presses that did not move. `grab(x, y)` may
 * return a function (dx, dy) that takes a drag instead of the camera. `keys` has further actions by their keys.
 */
export function attachGestures(element, camera, { onClick, grab, keys }) {
  const pointers = new Map();
  let travelled = 0;
  let drag = null;

  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    element.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, { x: event.offsetX, y: event.offsetY });
    travelled = pointers.size > 1 ? Infinity : 0;
    drag = grab(event.offsetX, event.offsetY) ?? ((dx, dy) => camera.pan(dx, dy));
  });
  element.addEventListener("pointermove", (event) => {
    const last = pointers.get(event.pointerId);
    if (!last) return;
    const now = { x: event.offsetX, y: event.offsetY };
    const other = [...pointers.values()].find((pointer) => pointer !== last);
    const apart = (pointer) => Math.hypot(pointer.x - other.x, pointer.y - other.y) || 1;
    pointers.set(event.pointerId, now);
    travelled += Math.hypot(now.x - last.x, now.y - last.y);
    if (other) camera.zoom(apart(now) / apart(last), other.x, other.y);
    else drag(now.x - last.x, now.y - last.y);
  });
  element.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && travelled < CLICK_SLACK) onClick(event.offsetX, event.offsetY);
  });
  element.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));

  const onWheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    camera.zoom(Math.exp(-pixels * (event.ctrlKey ? 0.01 : 0.002)), event.offsetX, event.offsetY);
  };
  element.addEventListener("wheel", onWheel, { passive: false });

  attachKeys(element, {
    ...keys,
    "+": () => camera.zoom(1.4),
    "=": () => camera.zoom(1.4),
    "-": () => camera.zoom(1 / 1.4),
    ArrowLeft: () => camera.pan(60, 0),
    ArrowRight: () => camera.pan(-60, 0),
    ArrowUp: () => camera.pan(0, 60),
    ArrowDown: () => camera.pan(0, -60),
  });
}
