// All that the page knows. Views draw from it, at most once for each screen refresh.

export const store = {
  region: null,
  right: null,
  /** The name on the token. */
  name: null,
  /** "connecting", "up" or "down", and when the last frame came, on this computer's clock. */
  link: "connecting",
  heardAt: null,
  refusal: null,
  /** The newest frame; while scrubbing, also the time asked for and its frame. */
  live: null,
  pastTime: null,
  past: null,
  timeline: null,
  today: null,
  historyError: null,
  hours: 6,
  tab: "units",
  search: "",
  isDrawing: false,
  /** A view has failed to draw. */
  isFaulty: false,
  /** Each is a {kind, id}. The order that the keys act on is kept apart from what is inspected. */
  pointed: null,
  selected: null,
  order: null,
  /** The post at which the selected unit is being tried, and the answer to the present what-if. */
  trial: null,
  preview: null,
  theme: null,
  toast: null,
};

const views = [];
let isDue = false;

export const onChange = (view) => views.push(view);

export function set(changes) {
  Object.assign(store, changes);
  if (isDue) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    views.forEach((view) => view());
  });
}

/** The frame on screen. */
export const shown = () => store.past ?? store.live;
export const now = () => Date.parse(shown().time);
export const isPast = () => store.pastTime !== null;
export const isLive = () => store.link === "up" && !isPast();
export const mayAct = () => isLive() && store.right === "act" && store.live.health.online;
export const mayReply = () => mayAct() && store.live.mode !== "shadow";

export const is = (thing, kind, id) => thing?.kind === kind && thing.id === id;
export const unitOf = (id) => shown().units.find((unit) => unit.id === id);
export const callOf = (id) => shown().calls.find((call) => call.id === id);
export const orderOf = (id) => shown().orders.find((order) => order.id === id);
export const siteOf = (id) => store.region.sites.find((site) => site.id === id);
export const hospitalOf = (id) => store.region.hospitals.find((hospital) => hospital.id === id);
export const siteName = (id) => siteOf(id)?.name ?? id;
export const unitsAt = (site) => shown().units.filter((unit) => unit.post === site);
export const isClosed = (site) => shown().closed_sites.includes(site);
export const freeUnits = () => shown().units.filter((unit) => unit.status === "available");
export const latestRejections = () =>
  [...shown().rejections].sort((a, b) => Date.parse(b.time) - Date.parse(a.time));
export const isOverdue = (call) => Date.parse(call.reached ?? shown().time) > Date.parse(call.due);
