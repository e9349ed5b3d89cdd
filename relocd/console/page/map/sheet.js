// A canvas that lies on the map, a little larger than the view, and is painted on demand.

import * as L from "../leaflet.js";
import { map } from "./map.js";

/** `paint(pen, view)` gets `view.x` and `view.y`, from flat places to pixels, and `view.holds`. */
export function addSheet(name, depth, paint) {
  map.createPane(name).style.zIndex = depth;
  // Leaflet's own canvas renderer knows how to follow a pan or a zoom.
  const Sheet = L.Canvas.extend({
    _updatePaths() {
      this.repaint();
    },
    repaint() {
      const { min, max } = this._bounds;
      const [scale, origin] = [2 ** map.getZoom(), map.getPixelOrigin()];
      const [x, y] = [(flatX) => flatX * scale - origin.x, (flatY) => flatY * scale - origin.y];
      const holds = ([west, north, east, south]) =>
        x(east) >= min.x && x(west) <= max.x && y(south) >= min.y && y(north) <= max.y;
      this._ctx.clearRect(min.x, min.y, max.x - min.x, max.y - min.y);
      paint(this._ctx, { x, y, holds, zoom: map.getZoom() });
    },
  });
  const sheet = new Sheet({ pane: name, padding: 0.15 }).addTo(map);
  sheet.repaint();
  return sheet;
}

export function boxAround(points) {
  const [xs, ys] = [points.map((point) => point.x), points.map((point) => point.y)];
  return [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)];
}

export function trace(path, points, { x, y }) {
  points.forEach((point, i) => path[i ? "lineTo" : "moveTo"](x(point.x), y(point.y)));
}
