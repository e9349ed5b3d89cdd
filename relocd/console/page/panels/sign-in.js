import { keepToken } from "../api.js";
import { byId } from "../dom.js";

/** Resolves once a token has been given. */
export function signIn(problem) {
  const dialog = byId("sign-in");
  const form = dialog.querySelector("form");
  const say = (text) => (dialog.querySelector(".problem").textContent = text);
  say(problem);
  dialog.showModal();
  return new Promise((given) => {
    dialog.onclose = () => dialog.open || given();
    form.onsubmit = (event) => {
      event.preventDefault();
      const token = form.token.value.trim();
      if (!/^[!-~]+$/.test(token)) return say("That token is not valid.");
      keepToken(token, form.keep.checked);
      form.token.value = "";
      dialog.close();
    };
  });
}
