// Sends an operator's commands, and tells how they fared.

import { post, reasonOf } from "./api.js";
import { unacknowledgedKeys } from "./calls.js";
import { find } from "./dom.js";
import { sentence } from "./words.js";

/** @import {Call} from "./types.js" */

const DONE_MS = 3000;
const FAILED_MS = 15_000;

const toast = find("#toast");
let toastTimer = 0;

/**
 * @param {string} text
 * @param {boolean} failed
 */
export function say(text, failed) {
  toast.textContent = text;
  toast.classList.toggle("failed", failed);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => toast.replaceChildren(), failed ? FAILED_MS : DONE_MS);
}

/**
 * @param {string} bed Empty for the whole ward.
 * @param {string} name
 * @param {object} parameters
 * @returns {Promise<boolean>} Whether it was done.
 */
export async function command(bed, name, parameters = {}) {
  try {
    await post("command", { bed, name, arguments: parameters });
    if (name !== "acknowledge") say(`${bed}: ${sentence(name).toLowerCase()} done`, false);
    return true;
  } catch (error) {
    say(`${sentence(name)}: ${reasonOf(error)}`, true);
    return false;
  }
}

/**
 * @param {string} bed
 * @param {Call[]} calls Those that the operator has been shown.
 */
export function acknowledge(bed, calls) {
  return command(bed, "acknowledge", { keys: unacknowledgedKeys(calls) });
}
