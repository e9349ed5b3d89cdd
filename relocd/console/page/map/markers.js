// Posts, hospitals, calls and units.

import { h, rem, standsFor, svg } from "../dom.js";
import { marks, unitTag } from "../panels/parts.js";
import { isClosed, isOverdue, shown, store, unitOf } from "../store.js";
import { preview } from "../what-if.js";
import { Crowd } from "./crowd.js";
import { map, placeOf } from "./map.js";
import { keptPins } from "./pins.js";

const [hospitalPins, postPins, callPins, unitPins] = [0, 1, 2, 3].map(keptPins);
const pixels = (at) => map.latLngToLayerPoint(at);

export function drawMarkers() {
  const [crowd, size] = [new Crowd(), rem()];
  const pin = (thing, face) => {
    const at = placeOf(thing);
    crowd.add(pixels(at), 0.9 * size, 0.9 * size);
    return { key: thing.id, at, face, thing };
  };
  const { hospitals, sites } = store.region;
  hospitalPins(hospitals.map((each) => pin(each, h("i.hospital", { title: each.name }, "H"))));
  callPins(shown().calls.filter(isOnMap).map((call) => pin(call, callFace(call))));
  const posts = sites.map((site) => pin(site));
  unitPins(shown().units.filter(placeOf).sort(stillFirst).map((unit) => unitPin(unit, crowd, size)));
  postPins(withNames(posts, crowd, size));
}

// Once the patient is on the way, the scene is of no more interest.
const isOnMap = (call) =>
  placeOf(call) && (!call.reached || call.units.some((id) => unitOf(id)?.status === "on_scene"));

function callFace(call) {
  const stage = call.reached ? "reached" : !call.units.length && "waiting";
  const looks = [stage, isOverdue(call) && "late", ...marks("call", call.id)];
  return h("i.call", { ...standsFor("call", call.id), class: looks });
}

// Those that stand still choose their places first, so passing units do not push them about.
const isStill = (unit) => !unit.route && !["dispatched", "transporting"].includes(unit.status);
const stillFirst = (a, b) => isStill(b) - isStill(a);

function unitPin(unit, crowd, size) {
  const at = placeOf(unit);
  const [width, height] = [(1.9 + 0.5 * Math.min(unit.id.length, 12)) * size, 1.35 * size];
  const looks = [unit.pinned && "pinned", ...marks("unit", unit.id)];
  const label = h("div.unit", { ...standsFor("unit", unit.id), class: looks }, unitTag(unit.id, unit.status));
  const offset = crowd.fit(pixels(at), width, height, 0.55 * size) ?? { x: 0, y: -height };
  const [x, y] = [-offset.x, -offset.y];
  const leader = svg("svg.leader", svg("path", { d: `M0 0L${x} ${y}` }), svg("circle", { cx: x, cy: y, r: size / 9 }));
  return { key: unit.id, at, face: [leader, label], offset };
}

/** A post is named where there is room, and always when a move leads to it. */
function withNames(posts, crowd, size) {
  const targets = new Set([...shown().orders, ...(preview()?.moves ?? [])].map((move) => move.to));
  const ranked = posts.sort((a, b) => targets.has(b.key) - targets.has(a.key));
  return ranked.map(({ key, at, thing: { name } }) => {
    const looks = [isClosed(key) && "closed", targets.has(key) && "target", ...marks("site", key)];
    const [{ x, y }, width] = [pixels(at), 0.42 * size * Math.min(name.length, 24)];
    const isWorthNaming = name !== key || posts.length <= 40 || map.getZoom() >= 13;
    const hasRoom = isWorthNaming && crowd.claim({ x, y: y + size }, width, size);
    const label = (hasRoom || looks.some(Boolean)) && h("bdi.name", name);
    return { key, at, face: [h("i.post", { ...standsFor("site", key), class: looks }), label] };
  });
}
