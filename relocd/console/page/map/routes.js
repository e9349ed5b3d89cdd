// Lines: the way to a post, to a call or to a hospital, and the moves of a what-if. And hot spots.

import * as L from "../leaflet.js";
import { callOf, hospitalOf, shown } from "../store.js";
import { preview } from "../what-if.js";
import { place, placeOf } from "./map.js";
import { keptLayers } from "./pins.js";

const lines = keptLayers(
  ({ look }) => L.polyline([], { className: `route ${look}`, interactive: false }),
  (line, { points }) => line.setLatLngs(points).bringToFront(),
);
const circles = keptLayers(
  (spot) => L.circle(placeOf(spot), { radius: 1, className: "hotspot", interactive: false }),
  (circle, spot) => circle.setLatLng(placeOf(spot)).setRadius(spot.radius_km * 1000),
);

const line = (look, unit, points) => ({ key: `${look} ${unit}`, look, points });
const along = (route) => route.map(([lat, lon]) => place(lat, lon));

export function drawRoutes() {
  const { units, orders, hotspots } = shown();
  const moves = preview()?.moves ?? [];
  lines([
    ...units.flatMap(errand),
    ...units
      .filter((unit) => unit.route)
      .map((unit) => line("driving", unit.id, along(unit.route))),
    ...orders
      .filter((order) => order.route)
      .map((order) => line("proposed", order.unit, along(order.route))),
    ...["casing", "considered"].flatMap((look) =>
      moves.map((move) => line(look, move.unit, along(move.route))),
    ),
  ]);
  circles(hotspots.map((spot) => ({ ...spot, key: spot.id })));
}

/** The CAD routes busy units, so these are straight. */
function errand(unit) {
  const goal = { dispatched: callOf(unit.call), transporting: hospitalOf(unit.hospital) }[
    unit.status
  ];
  const ends = [placeOf(unit), placeOf(goal)];
  return ends.every(Boolean) ? [line(`errand ${unit.status}`, unit.id, ends)] : [];
}
