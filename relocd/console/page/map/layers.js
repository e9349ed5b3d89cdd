// The map's layers, from the ground up.

import { drawCoverage } from "./coverage.js";
import { map, openMap } from "./map.js";
import { drawMarkers } from "./markers.js";
import { drawRoads } from "./roads.js";
import { drawRoutes } from "./routes.js";

let isZooming = false;

export function drawLayers() {
  if (!map) {
    openMap();
    map.on("zoomstart zoomend", ({ type }) => (isZooming = type === "zoomstart"));
  }
  // Whatever is drawn in the middle of a zoom lands in the wrong place. Its end draws again.
  if (isZooming) return;
  drawCoverage();
  drawRoads();
  drawRoutes();
  drawMarkers();
}
