// A bed's leads on a millimetre grid, at 25 mm/s, with the beats' labels above them.

import { find, html } from "./dom.js";
import { BeatLabels, PX_PER_MM, Sweep } from "./sweep.js";

/** @import {Signal} from "./signal.js" */

const MOST_IN_ONE_COLUMN = 6;
/** The zero line lies on a bold line of the grid, a little below the middle. */
const BOLD_PX = 5 * PX_PER_MM;

export class Leads {
  #paper = find("#leads");
  #gain = /** @type {HTMLSelectElement} */ (find("#gain"));
  /** @type {Map<string, Sweep>} */
  #sweeps = new Map();
  /** @type {BeatLabels[]} */
  #labels = [];

  /** @param {Signal} signal */
  draw(signal) {
    const names = [...signal.leads.keys()];
    if (names.join() !== [...this.#sweeps.keys()].join()) this.#lay(names);
    const pxPerMv = Number(this.#gain.value) * PX_PER_MM;
    this.#paper.style.setProperty("--millivolt", `${pxPerMv}px`);
    for (const labels of this.#labels) labels.draw(signal);
    for (const [lead, sweep] of this.#sweeps) {
      sweep.draw(signal, lead, pxPerMv, Math.round((0.6 * sweep.heightPx) / BOLD_PX) * BOLD_PX);
    }
  }

  clear() {
    this.#lay([]);
  }

  /** @param {string[]} names */
  #lay(names) {
    for (const surface of [...this.#sweeps.values(), ...this.#labels]) surface.release();
    this.#sweeps = new Map(names.map((lead) => [lead, new Sweep()]));
    const rows = [...this.#sweeps].map(([lead, sweep]) =>
      html("div", { class: "lead-row" }, html("span", { class: "lead" }, lead), sweep.canvas),
    );
    const half = Math.ceil(rows.length / 2);
    const columns = rows.length > MOST_IN_ONE_COLUMN ? [rows.slice(0, half), rows.slice(half)] : [rows];
    this.#labels = columns.map(() => new BeatLabels());
    this.#paper.dataset.rows = rows.length > 3 ? "many" : rows.length > 1 ? "few" : "one";
    this.#paper.replaceChildren(
      ...this.#labels.map(({ canvas }, index) =>
        html("div", {}, html("div", { class: "labels" }, canvas), ...(columns[index] ?? [])),
      ),
    );
  }
}
