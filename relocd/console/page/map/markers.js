// Posts, hospitals, calls and units.

import { h, rem, standsFor, svg } from "../dom.js";
import { marks, troublesOf, unitTag } from "../panels/parts.js";
import { isClosed, isOverdue, shown, store, unitOf } from "../store.js";
import { preview } from "../what-if.js";
import { Crowd } from "./crowd.js";
import { map, placeOf } from "./map.js";
import { keptPins } from "./pins.js";

const [leaderPins, hospitalPins, postPins, callPins, unitPins] = [0, 1, 2, 3, 4].map(keptPins);
const pixels = (at) => map.latLngToLayerPoint(at);

export function drawMarkers() {
  const [crowd, size] = [new Crowd(), rem()];
  const pin = (thing, face) => {
    const at = placeOf(thing);
    crowd.add(pixels(at), 0.9 * size, 0.9 * size);
    return { key: thing.id, at, face, name: thing.name };
  };
  const { hospitals, sites } = store.region;
  hospitalPins(hospitals.map((each) => pin(each, hospitalFace(each))));
  // Room for the count of units that wait there.
  for (const each of hospitals) {
    const { x, y } = pixels(placeOf(each));
    crowd.add({ x: x + 0.6 * size, y: y - 0.6 * size }, size, size);
  }
  callPins(
    shown()
      .calls.filter(isOnMap)
      .map((call) => pin(call, callFace(call))),
  );

  // Room goes first to the names of posts that units are bound for, then to units, then to the rest.
  const posts = sites.map((site) => pin(site));
  const targets = new Set(shown().orders.map((order) => order.to));
  const named = (isTarget) =>
    posts
      .filter(({ key }) => targets.has(key) === isTarget)
      .map((post) => postPin(post, isTarget, crowd, size));
  const first = named(true);
  const units = shown()
    .units.filter(placeOf)
    .sort(stillFirst)
    .map((unit) => unitPin(unit, crowd, size));
  postPins([...first, ...named(false)]);
  unitPins(units);
  leaderPins(units.map(({ key, at, offset }) => ({ key, at, face: leader(offset, size) })));
}

function hospitalFace({ id, name }) {
  const { length } = shown().units.filter((u) => u.status === "at_hospital" && u.hospital === id);
  const title = length ? `${name}: ${length} waiting` : name;
  return h("i.hospital", { title, "data-waiting": length || null }, "H");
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
  const looks = [
    unit.pinned && "pinned",
    troublesOf(unit).length > 0 && "troubled",
    ...marks("unit", unit.id),
  ];
  const label = h(
    "div.unit",
    { ...standsFor("unit", unit.id), class: looks },
    unitTag(unit.id, unit.status),
  );
  const offset = crowd.fit(pixels(at), width, height, 0.55 * size) ?? { x: 0, y: -height };
  return { key: unit.id, at, face: label, offset };
}

/** From where a unit is to its label. */
const leader = ({ x, y }, size) =>
  svg("svg.leader", svg("path", { d: `M0 0L${x} ${y}` }), svg("circle", { r: size / 6 }));

function postPin({ key, at, name }, isTarget, crowd, size) {
  const isTried = preview()?.moves.some((move) => move.to === key);
  const looks = [
    isClosed(key) && "closed",
    (isTarget || isTried) && "target",
    ...marks("site", key),
  ];
  const { x, y } = pixels(at);
  const box = [{ x, y: y + 1.05 * size }, 0.43 * size * Math.min(name.length, 24), size];
  const isWorthNaming = name !== key || store.region.sites.length <= 40 || map.getZoom() >= 13;
  if (isTarget) crowd.add(...box);
  const isNamed = (isWorthNaming && crowd.claim(...box)) || looks.some(Boolean);
  const ring = h("i.post", { ...standsFor("site", key), class: looks });
  return { key, at, face: [ring, isNamed && h("bdi.name", name)] };
}
