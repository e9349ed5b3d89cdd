// The Leaflet map, and where things are on it.

import { byId, rem } from "../dom.js";
import * as L from "../leaflet.js";
import { callOf, set, siteOf, store, unitOf } from "../store.js";

export let map = null;
let isFitted = true;

/** Longitudes are taken around the first post's, so a region may straddle the 180th meridian. */
export function place(lat, lon) {
  const middle = store.region.sites[0].lon;
  return L.latLng(lat, lon - 360 * Math.round((lon - middle) / 360));
}

export const placeOf = (thing) =>
  thing && thing.lat !== null ? place(thing.lat, thing.lon) : null;

/** In Web Mercator, where the world is 256 wide: times 2 to the zoom, these are Leaflet's pixels. */
export const flat = (lat, lon) => L.CRS.EPSG3857.latLngToPoint(place(lat, lon), 0);

export function openMap() {
  map = L.map(byId("map"), {
    attributionControl: false,
    zoomControl: false,
    fadeAnimation: false,
    zoomSnap: 0,
    zoomDelta: 0.75,
    wheelPxPerZoomLevel: 100,
    maxZoom: 18,
  });
  L.control.zoom({ position: "bottomright" }).addTo(map);
  L.control.scale({ position: "bottomleft", imperial: false, maxWidth: 7 * rem() }).addTo(map);
  if (store.region.tiles) L.tileLayer(store.region.tiles.url, { className: "tiles" }).addTo(map);
  fitRegion();
  map.on("movestart", () => (isFitted = false));
  map.on("moveend", () => set({}));
  map.on("click", ({ originalEvent }) => {
    if (!originalEvent.target.closest("[data-kind]")) set({ selected: null, trial: null });
  });
  new ResizeObserver(() => {
    const wasFitted = isFitted;
    map.invalidateSize();
    if (wasFitted) fitRegion();
  }).observe(byId("map"));
}

export function fitRegion() {
  const { sites, hospitals, demand } = store.region;
  const places = [...sites, ...hospitals].map(placeOf);
  // A few far-flung points of demand should not shrink the rest.
  const ends = (values) => {
    const sorted = [...values].sort((a, b) => a - b);
    const strays = Math.floor(sorted.length * 0.003);
    return [sorted[strays], sorted.at(-1 - strays)];
  };
  const [lats, lons] = [ends(demand.lat), ends(demand.lon.map((lon) => place(0, lon).lng))];
  const bounds = L.latLngBounds(places).extend([lats[0], lons[0]]).extend([lats[1], lons[1]]);
  map.fitBounds(bounds, { padding: [1.8 * rem(), 1.8 * rem()], maxZoom: 15, animate: false });
  isFitted = true;
}

export function reveal(kind, id) {
  const where = placeOf({ unit: unitOf, site: siteOf, call: callOf }[kind](id));
  if (where && !map.getBounds().contains(where)) map.panTo(where);
}
