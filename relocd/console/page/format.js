// Numbers and times as a dispatcher reads them. Clock times are in the region's zone.

import { now, store } from "./store.js";

export const STATUSES = {
  available: "Available",
  dispatched: "Dispatched",
  on_scene: "On scene",
  transporting: "Transporting",
  at_hospital: "At hospital",
  on_break: "On break",
  out_of_service: "Out of service",
};

const formats = new Map();

function local(time, options) {
  const key = JSON.stringify(options);
  if (!formats.has(key)) {
    formats.set(key, new Intl.DateTimeFormat("en-GB", { ...options, timeZone: zone() }));
  }
  return formats.get(key).format(new Date(time));
}

function zone() {
  try {
    return new Intl.DateTimeFormat("en", { timeZone: store.region.timezone }).resolvedOptions()
      .timeZone;
  } catch {
    return "UTC"; // the browser's list of zones is older than the daemon's
  }
}

export const clock = (time) => local(time, { timeStyle: "short" });
export const preciseClock = (time) => local(time, { timeStyle: "medium" });
export const day = (time) =>
  local(time, { weekday: "short", day: "numeric", month: "short", timeZoneName: "short" });

export const percent = (share) => `${(share * 100).toFixed(1)}%`;
export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
export const byName = new Intl.Collator(undefined, { numeric: true }).compare;
export const secondsSince = (time) => (now() - Date.parse(time)) / 1000;

export function stopwatch(seconds) {
  const whole = Math.max(Math.round(seconds), 0);
  if (whole >= 6000) return duration(whole);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

export function duration(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds < 59.5) return `${Math.max(Math.round(seconds), 0)} s`;
  if (minutes < 100) return `${minutes} min`;
  return minutes < 2880 ? `${Math.round(minutes / 60)} h` : `${Math.round(minutes / 1440)} d`;
}

/** The region's r1 or r2: "8 min", or "7:20 min". */
export const standard = (name) =>
  `${stopwatch(store.region.standards[`${name}_s`]).replace(/:00$/, "")} min`;

/** The three shares of a coverage, each with its name. */
export const measures = () => [
  ["once", `Within ${standard("r1")}`],
  ["twice", "Covered twice"],
  ["r2", `Within ${standard("r2")}`],
];
