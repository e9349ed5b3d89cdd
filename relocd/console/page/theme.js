// Dark or light: as the system has it, until the dispatcher chooses.

import { set, store } from "./store.js";

const KEY = "relocd.theme";
const prefersLight = matchMedia("(prefers-color-scheme: light)");

function apply() {
  const theme = localStorage.getItem(KEY) ?? (prefersLight.matches ? "light" : "dark");
  document.documentElement.dataset.theme = theme;
  set({ theme });
}

export function startTheme() {
  prefersLight.addEventListener("change", apply);
  apply();
}

export function toggleTheme() {
  localStorage.setItem(KEY, store.theme === "dark" ? "light" : "dark");
  apply();
}
