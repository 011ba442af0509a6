// The navigator page.

import { Atlas } from "./atlas.js";
import { pageData, unpack } from "./data.js";
import { MapView } from "./map.js";

// Scripts that drive the page reach it through `window.map`.
window.map = new MapView(new Atlas(await unpack(pageData())));
