// The alarm's sound. A browser plays none until the page has been clicked or typed in.

import { set } from "./store.js";

const KEY = "relocd.muted";
const NOTES_HZ = [880, 660, 880];
const NOTE_S = 0.18;
let audio = null;

/** "on", "off", or "blocked" by the browser. */
export function soundState() {
  if (localStorage.getItem(KEY)) return "off";
  return audio?.state === "running" ? "on" : "blocked";
}

export function startSound() {
  audio = new AudioContext();
  audio.onstatechange = () => set({});
  for (const type of ["click", "keydown"]) addEventListener(type, () => audio.resume());
}

export function toggleSound() {
  if (soundState() === "on") localStorage.setItem(KEY, "yes");
  else localStorage.removeItem(KEY);
  set({});
}

/** Returns whether it could be heard. */
export function chime() {
  if (soundState() !== "on") return false;
  NOTES_HZ.forEach((frequency, i) => {
    const start = audio.currentTime + i * NOTE_S;
    const tone = new OscillatorNode(audio, { frequency, type: "triangle" });
    const volume = new GainNode(audio);
    volume.gain.setValueAtTime(0.4, start).exponentialRampToValueAtTime(0.02, start + NOTE_S);
    tone.connect(volume).connect(audio.destination);
    tone.start(start);
    tone.stop(start + NOTE_S);
  });
  return true;
}
