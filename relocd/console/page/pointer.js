// The mouse, for the lists and the map alike: see `runs` and `standsFor` in dom.js.

import { commands } from "./commands.js";
import { is, set, store } from "./store.js";

// A mouse that has been left lying points at nothing, and holds nothing up.
const AT_REST_MS = 10_000;
const ONCE_ONLY = "reply undo move sendOnBreak endHotspot acknowledge pin open".split(" ");
let movedAt = 0;

export const isPointerAtRest = () => Date.now() - movedAt > AT_REST_MS;

function thingAt(target) {
  const { kind, id } = target.closest?.("[data-kind]")?.dataset ?? {};
  return kind ? { kind, id } : null;
}

export function listenToPointer() {
  // On movement only: a marker that drives under a resting pointer has not been pointed at.
  addEventListener("pointermove", ({ target, pointerType }) => {
    movedAt = Date.now();
    const thing = pointerType === "touch" ? null : thingAt(target);
    if (thing ? !is(store.pointed, thing.kind, thing.id) : store.pointed) set({ pointed: thing });
  });
  setInterval(() => store.pointed && isPointerAtRest() && set({ pointed: null }), 1000);
  document.documentElement.addEventListener("pointerleave", () => set({ pointed: null }));

  addEventListener("click", ({ target, detail }) => {
    const button = target.closest("[data-run]");
    const thing = thingAt(target);
    if (button) {
      const [name, ...values] = JSON.parse(button.dataset.run);
      // The second half of a double click may land on a different order, or undo the first.
      if (detail < 2 || !ONCE_ONLY.includes(name)) commands[name](...values);
    } else if (thing) {
      commands.select(thing.kind, thing.id);
    }
  });
  addEventListener("change", ({ target }) => {
    if (target.id === "trial") commands.tryAt(target.value);
  });
}
