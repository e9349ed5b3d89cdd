// Staying connected, and knowing when we are not.

import { pressingAlarms, soundAlarms, titleOf } from "./alarms.js";
import { Refusal, get, openStream, pause, token } from "./api.js";
import { signIn } from "./panels/sign-in.js";
import { set, store } from "./store.js";

// The daemon sends a frame every second, even when nothing has changed.
const SILENCE_MS = 5000;
const RETRY_MS = 1000;

export async function stayConnected() {
  for (;;) {
    try {
      const { right, name } = await get("access", {}, SILENCE_MS);
      set({ right, name, refusal: null, region: store.region ?? (await get("region")) });
      await follow(openStream());
      document.title = "NO CONNECTION · relocd";
      set({ link: "down" });
    } catch (error) {
      set({ link: "down", refusal: error.status === 403 ? error.message : null });
      if (error instanceof Refusal && error.status === 401) {
        await signIn(token() ? "That token is not valid." : "");
        continue;
      }
    }
    soundAlarms();
    await pause(RETRY_MS);
  }
}

function follow(socket) {
  return new Promise((ended) => {
    const giveUp = () => {
      socket.onmessage = null;
      socket.close();
      ended();
    };
    let watchdog = setTimeout(giveUp, SILENCE_MS);
    socket.onclose = giveUp;
    socket.onmessage = ({ data }) => {
      clearTimeout(watchdog);
      watchdog = setTimeout(giveUp, SILENCE_MS);
      take(JSON.parse(data));
    };
  });
}

function take(live) {
  if (live.edition !== store.region.edition) {
    location.reload();
    return;
  }
  set({ live, link: "up", heardAt: Date.now() });
  // Not left to the views, which a hidden tab does not draw.
  const waiting = live.orders.filter((order) => order.state !== "accepted").length;
  const [alarm] = pressingAlarms();
  const news = alarm ? `${titleOf(alarm.name).toUpperCase()} · ` : waiting ? `(${waiting}) ` : "";
  document.title = `${news}${live.region} · relocd`;
  soundAlarms();
}
