// The region's own roads, so that the map needs no tile server.

import { get, pause } from "../api.js";
import { colour, rem } from "../dom.js";
import { store } from "../store.js";
import { flat } from "./map.js";
import { addSheet, boxAround, trace } from "./sheet.js";

// For slow, middling and fast roads.
const WIDTHS = [0.55, 0.9, 1.5];
const OPACITIES = [0.3, 0.45, 0.5];
let ranks = [];
let sheet = null;
let paintedIn = null;

export function drawRoads() {
  if (store.region.travel !== "roads" || store.region.tiles || paintedIn === store.theme) return;
  paintedIn = store.theme;
  if (sheet) return sheet.repaint();
  sheet = addSheet("roads", 320, paint);
  load();
}

async function load() {
  let roads = null;
  while (!(roads = await get("roads").catch(() => null))) await pause(15_000);
  ranks = roads.lines.map((lines) => lines.map((line) => unpacked(line, roads.steps_per_degree)));
  sheet.repaint();
  document.body.dataset.roads = "drawn";
}

function unpacked(line, stepsPerDegree) {
  const points = [];
  for (let [i, lat, lon] = [0, 0, 0]; i < line.length; i += 2) {
    [lat, lon] = [lat + line[i], lon + line[i + 1]];
    points.push(flat(lat / stepsPerDegree, lon / stepsPerDegree));
  }
  return { points, box: boxAround(points) };
}

function paint(pen, view) {
  const thickness = Math.min(Math.max(1.3 ** (view.zoom - 11.3), rem() / 16), 3.5);
  pen.strokeStyle = colour("road");
  ranks.forEach((lines, rank) => {
    pen.beginPath();
    for (const { points, box } of lines) if (view.holds(box)) trace(pen, points, view);
    [pen.lineWidth, pen.globalAlpha] = [WIDTHS[rank] * thickness, OPACITIES[rank]];
    pen.stroke();
  });
}
