// The navigator in the page's frame. Its data comes as a message, which spares packing and unpacking it.

import { Atlas } from "./atlas.js";
import { MapView } from "./map.js";

addEventListener("message", ({ source, data }) => {
  if (source === parent && !window.map?.atlas) window.map = new MapView(new Atlas(data));
});
