// How a call for attention looks, wherever it is shown.

import { html } from "./dom.js";
import { MARKS } from "./words.js";

/** @import {Call} from "./types.js" */

/**
 * @param {Call} call
 * @param {(Node | string)[]} words
 */
export function callBadge(call, ...words) {
  const label = `${call.priority} priority${call.acknowledged ? ", acknowledged" : ""}`;
  return html(
    "span",
    {
      class: `call ${call.priority} ${call.acknowledged ? "acknowledged" : "flashing"}`,
      title: call.text,
      "data-key": call.key,
    },
    html("b", { class: "mark", role: "img", "aria-label": label }, MARKS[call.priority], call.acknowledged ? " ✓" : ""),
    html("span", { class: "words" }, ...words),
  );
}

/** @param {Call[]} calls */
export function unacknowledgedKeys(calls) {
  return calls.filter((call) => !call.acknowledged).map((call) => call.key);
}

// All that flashes does so in step, however late it began.
addEventListener("animationstart", (event) => {
  if (event.target instanceof Element) for (const animation of event.target.getAnimations()) animation.startTime = 0;
});
