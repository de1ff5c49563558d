// The panel of one bed: its alarms, leads, measurements, limits and trends.

import { callBadge, unacknowledgedKeys } from "./calls.js";
import { acknowledge } from "./commands.js";
import { Controls } from "./controls.js";
import { find, html, render, setText } from "./dom.js";
import { Leads } from "./leads.js";
import { explainState } from "./tile.js";
import { TrendCharts } from "./trends.js";
import { UNKNOWN, duration, sentence } from "./words.js";

/** @import {Detail} from "./types.js" */
/** @import {Tile} from "./tile.js" */

export class BedPanel {
  #element = find("#bed");
  #leads = new Leads();
  #trends = new TrendCharts();
  #controls;
  /** @type {Tile | undefined} */
  #tile;

  /** @param {boolean} mayCommand */
  constructor(mayCommand) {
    this.#controls = new Controls(mayCommand);
    find("#bed-acknowledge").addEventListener(
      "click",
      () => this.#tile && acknowledge(this.#tile.bed, this.#tile.glance.calls),
    );
  }

  /**
   * @param {Tile | undefined} tile
   * @param {Detail | null} latest It may still be another bed's.
   */
  show(tile, latest) {
    if (tile !== this.#tile || tile?.glance.state !== "live") this.#leads.clear();
    if (tile !== this.#tile) {
      this.#trends.clear();
      this.#tile?.element.classList.remove("opened");
      tile?.element.classList.add("opened");
    }
    this.#tile = tile;
    this.#element.hidden = !tile;
    if (!tile) return;
    const { bed, glance } = tile;
    const { calls, state } = glance;
    const detail = latest?.bed === bed ? latest : null;
    Object.assign(this.#element.dataset, { state, rate: tile.element.dataset.rate });
    const texts = {
      "#bed-name": glance.name,
      "#bed-category": sentence(glance.category),
      "#bed-paused": glance.paused_s === null ? "" : `Sound paused ${duration(glance.paused_s)}`,
      "#bed-hr": glance.hr,
      "#bed-rhythm": sentence(glance.rhythm),
      "#bed-signal": sentence(glance.signal),
      "#bed-pvc": glance.pvc,
      "#bed-flags": state === "live" ? (detail?.flags.join(", ") ?? "") : "",
    };
    for (const [selector, text] of Object.entries(texts)) setText(find(selector), text);
    find("#bed-history").setAttribute("href", `#${new URLSearchParams({ history: bed })}`);
    find("#bed-acknowledge").hidden = state === "unserved" || !unacknowledgedKeys(calls).length;
    render(find("#bed-calls"), calls, () => calls.map((call) => callBadge(call, call.text)));
    render(find("#bed-absence"), [state, glance.silent_s], () => explainState(glance));
    this.#showMeasures(detail?.measures ?? [], state === "live");
    this.#controls.show(bed, glance, detail);
    if (detail && state !== "unserved") this.#trends.refresh(bed, glance.admission, detail.limits);
  }

  draw() {
    if (this.#tile?.glance.state === "live") this.#leads.draw(this.#tile.signal);
  }

  /**
   * @param {Detail["measures"]} groups
   * @param {boolean} live
   */
  #showMeasures(groups, live) {
    render(find("#measures"), [groups, live], () =>
      groups.map(([heading, unit, values]) =>
        html(
          "div",
          { class: values.length > 4 ? "group wide" : "group" },
          html("h4", {}, heading, html("small", {}, unit)),
          html(
            "dl",
            {},
            ...values.map(([name, figure]) =>
              html("div", {}, html("dt", {}, name), html("dd", {}, live ? figure : UNKNOWN)),
            ),
          ),
        ),
      ),
    );
  }
}
