import { byId, h, patch, runs } from "../dom.js";
import { STATUSES, standard } from "../format.js";
import { mayAct, store } from "../store.js";

export function drawLegend() {
  const entry = (sign, text) => h("li", sign, text);
  const swatch = (name, text) => entry(h("i.swatch", { class: name }), text);
  const credit = store.region.tiles?.attribution;
  patch(
    byId("legend"),
    store.right === "act" &&
      h("button", { ...runs("drawHotspot"), disabled: !mayAct() }, "Hot spot", h("kbd", "H")),
    h(
      "ul",
      swatch("twice", `Two units in ${standard("r1")}`),
      swatch("once", "One unit"),
      swatch("far", `Only in ${standard("r2")}`),
      swatch("none", "Beyond"),
      swatch("gains", "Would gain"),
      swatch("loses", "Would lose"),
    ),
    h(
      "ul",
      Object.entries(STATUSES).map(([status, name]) =>
        entry(h("span.tag", { class: status }, h("i.sign")), name),
      ),
      entry(h("i.post"), "Post"),
      entry(h("i.hospital", "H"), "Hospital"),
      entry(h("i.call"), "Call"),
      credit && h("li.credit", credit),
    ),
  );
}
