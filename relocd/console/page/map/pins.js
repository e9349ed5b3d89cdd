// Keeping a set of Leaflet layers in step with a list.

import { h, patch } from "../dom.js";
import * as L from "../leaflet.js";
import { map } from "./map.js";

/** Returns a function that takes the items, each with a `key`, that should be on the map now. */
export function keptLayers(create, update) {
  let layers = new Map();
  return (items) => {
    const old = layers;
    layers = new Map();
    for (const item of items) {
      const layer = old.get(item.key) ?? create(item).addTo(map);
      old.delete(item.key);
      layers.set(item.key, layer);
      update(layer, item);
    }
    for (const layer of old.values()) layer.remove();
  };
}

/** For items with a place `at`, and a `face` that is centred on it and may be shifted by `offset`. */
export const keptPins = (depth) =>
  keptLayers(
    ({ at }) => {
      const icon = L.divIcon({ className: "pin", html: h("div"), iconSize: [0, 0] });
      return L.marker(at, {
        icon,
        keyboard: false,
        interactive: false,
        zIndexOffset: depth * 10_000,
      });
    },
    (marker, { at, face, offset }) => {
      if (!marker.getLatLng().equals(at)) marker.setLatLng(at);
      const holder = marker.getElement().firstChild;
      if (offset) holder.style.translate = `${offset.x}px ${offset.y}px`;
      patch(holder, face);
    },
  );
