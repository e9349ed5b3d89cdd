import { keepHistoryFresh } from "./history.js";
import { listenToKeys } from "./keys.js";
import { stayConnected } from "./link.js";
import { drawLayers } from "./map/layers.js";
import { keepOrderInHand } from "./order-in-hand.js";
import { drawBanners } from "./panels/banners.js";
import { drawHeader } from "./panels/header.js";
import { drawInspector } from "./panels/inspector.js";
import { drawLegend } from "./panels/legend.js";
import { drawLists } from "./panels/lists.js";
import { drawOrders } from "./panels/orders.js";
import { drawTimeline, listenToScrubbing } from "./panels/timeline.js";
import { listenToPointer } from "./pointer.js";
import { onChange, set, store } from "./store.js";
import { startTheme } from "./theme.js";
import { followWhatIf } from "./what-if.js";

onChange(() => {
  drawBanners();
  if (!store.live) return;
  keepOrderInHand();
  followWhatIf();
  drawHeader();
  drawOrders();
  drawInspector();
  drawLists();
  drawTimeline();
  drawLegend();
  drawLayers();
});
addEventListener("resize", () => set({}));

startTheme();
listenToKeys();
listenToPointer();
listenToScrubbing();
keepHistoryFresh();
stayConnected();
