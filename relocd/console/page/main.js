import { commands } from "./commands.js";
import { keepHistoryFresh } from "./history.js";
import { listenToKeys, listenToSearch } from "./keys.js";
import { stayConnected } from "./link.js";
import { listenToDrawing } from "./map/drawing.js";
import { drawLayers } from "./map/layers.js";
import { keepOrderInHand } from "./order-in-hand.js";
import { drawAdvice } from "./panels/advice.js";
import { drawBanners } from "./panels/banners.js";
import { drawHeader } from "./panels/header.js";
import { drawHealth } from "./panels/health.js";
import { drawInspector } from "./panels/inspector.js";
import { drawLegend } from "./panels/legend.js";
import { drawLists } from "./panels/lists.js";
import { drawOrders } from "./panels/orders.js";
import { drawTimeline, listenToScrubbing } from "./panels/timeline.js";
import { listenToPointer } from "./pointer.js";
import { startSound } from "./sound.js";
import { onChange, set, store } from "./store.js";
import { startTheme } from "./theme.js";
import { followWhatIf } from "./what-if.js";

const VIEWS = [
  ...[keepOrderInHand, followWhatIf, drawHeader, drawHealth, drawOrders, drawInspector],
  ...[drawAdvice, drawLists, drawTimeline, drawLegend, drawLayers],
];

/** One view that fails must not freeze the others, nor go unseen. */
function hasDrawn(view) {
  try {
    view();
    return true;
  } catch (error) {
    reportError(error);
    return false;
  }
}

onChange(() => {
  store.isFaulty = Boolean(store.live) && VIEWS.map(hasDrawn).includes(false);
  drawBanners();
});
addEventListener("resize", () => set({}));

startTheme();
startSound();
listenToKeys();
listenToSearch();
listenToPointer();
listenToDrawing(commands.addHotspot);
listenToScrubbing();
keepHistoryFresh();
stayConnected();
