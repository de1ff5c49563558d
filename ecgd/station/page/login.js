// The page that asks for a name and a password.

import { post, reasonOf } from "./api.js";
import { find } from "./dom.js";
import { sentence } from "./words.js";

const form = /** @type {HTMLFormElement} */ (find("form"));

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  try {
    await post("login", Object.fromEntries(new FormData(form)));
    location.replace(".");
  } catch (error) {
    find("#refusal").textContent = sentence(reasonOf(error));
  }
});
