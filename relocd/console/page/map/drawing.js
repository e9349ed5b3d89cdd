// Drawing a hot spot: a drag from its middle to its edge, and then a few questions.

import { byId } from "../dom.js";
import * as L from "../leaflet.js";
import { now, set, shown, store } from "../store.js";
import { map } from "./map.js";

const [USUAL_M, LEAST_M, MOST_M] = [500, 100, 100_000];
let circle = null;

export function startDrawing() {
  stopDrawing();
  set({ isDrawing: true, selected: null, trial: null });
  byId("canvas").hidden = false;
  byId("canvas").focus();
}

export function stopDrawing() {
  circle?.remove();
  circle = null;
  byId("canvas").hidden = true;
  if (store.isDrawing) set({ isDrawing: false });
}

/** `announce` is given the fields of a `demand.hotspot`. */
export function listenToDrawing(announce) {
  const [canvas, dialog] = [byId("canvas"), byId("hotspot")];
  const fields = dialog.querySelector("form").elements;
  const begin = (middle) => {
    circle?.remove();
    circle = L.circle(middle, { radius: USUAL_M, className: "hotspot", interactive: false });
    circle.addTo(map);
  };
  const ask = () => {
    fields.title.value = unusedName();
    fields.radius.value = (circle.getRadius() / 1000).toFixed(1);
    dialog.showModal();
  };
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    begin(map.mouseEventToLatLng(event));
  };
  canvas.onpointermove = (event) => {
    if (!circle || !canvas.hasPointerCapture(event.pointerId)) return;
    const metres = map.distance(circle.getLatLng(), map.mouseEventToLatLng(event));
    if (metres >= LEAST_M) circle.setRadius(Math.min(metres, MOST_M));
  };
  // Enter, on this button, puts it in the middle of the map.
  canvas.onclick = () => {
    if (!circle) begin(map.getCenter());
    ask();
  };
  dialog.onclose = stopDrawing;
  dialog.onsubmit = () => {
    const { lat, lng } = circle.getLatLng().wrap();
    announce({
      hotspot: fields.title.value.trim() || unusedName(),
      lat,
      lon: lng,
      radius_km: +fields.radius.value,
      share: +fields.share.value,
      until: new Date(now() + fields.hours.value * 3_600_000).toISOString(),
    });
  };
}

function unusedName() {
  const taken = new Set(shown().hotspots.map((spot) => spot.id));
  let number = 1;
  while (taken.has(`Hot spot ${number}`)) number += 1;
  return `Hot spot ${number}`;
}
