// The navigator in the page's frame. Its data comes as a message, which spares packing and unpacking it.

import { Atlas } from "./atlas.js";
import { MapView } from "./map.js";

addEventListener("message", ({ source, data }) => {
  if (source !== parent) return;
  if (data.links) return window.map.relink(data.links);
  const atlas = new Atlas({ ...data.atlas, names: JSON.parse(new TextDecoder().decode(data.atlas.names)) });
  if (window.map instanceof MapView) window.map.show(atlas);
  else window.map = new MapView(atlas);
  requestAnimationFrame(() => setTimeout(() => parent.postMessage("drawn", "*")));
});
