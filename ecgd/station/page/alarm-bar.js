// The bar that lists what calls for attention anywhere in the ward, so that nothing hides out of sight.

import { callBadge } from "./calls.js";
import { button, find, html, render, setText } from "./dom.js";
import { PRIORITIES } from "./words.js";

/** @import {Call} from "./types.js" */
/** @import {Tile} from "./tile.js" */

const MOST_BEDS = 8;

/** @param {Call} call */
const rank = (call) => (call.acknowledged ? PRIORITIES.length : 0) + PRIORITIES.indexOf(call.priority);

/**
 * @param {Call[]} wardCalls
 * @param {Tile[]} tiles
 * @param {((call: Call) => void) | null} acknowledge For the ward's calls; null where this user may not.
 */
export function showAlarmBar(wardCalls, tiles, acknowledge) {
  const calling = tiles
    .flatMap(({ link, glance }) => {
      const [call] = [...glance.calls].sort((a, b) => rank(a) - rank(b));
      return call ? [{ href: link.hash, name: glance.name, call }] : [];
    })
    .sort((a, b) => rank(a.call) - rank(b.call));
  const [live, standby] = ["live", "standby"].map(
    (state) => tiles.filter((tile) => tile.glance.state === state).length,
  );
  setText(find("#count"), `${live} of ${tiles.length} beds live${standby ? `, ${standby} in standby` : ""}`);
  render(find("#alarms"), [wardCalls, calling, !acknowledge], () => [
    ...wardCalls.flatMap((call) => [
      html("span", { class: "whole-ward" }, callBadge(call, call.title, html("small", {}, call.text))),
      ...(acknowledge && !call.acknowledged ? [button("Acknowledge", () => acknowledge(call))] : []),
    ]),
    ...calling
      .slice(0, MOST_BEDS)
      .map(({ href, name, call }) => html("a", { href }, callBadge(call, html("b", {}, name), " ", call.title))),
    calling.length > MOST_BEDS ? html("span", { class: "more" }, `+${calling.length - MOST_BEDS} beds`) : "",
    wardCalls.length || calling.length ? "" : html("span", { class: "quiet" }, "No alarms"),
  ]);
}
