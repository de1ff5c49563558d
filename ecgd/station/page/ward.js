// The tiles of all beds. They stand in the order of their names, whatever happens to a bed.

import { find } from "./dom.js";
import { Tile } from "./tile.js";
import { byName } from "./words.js";

/** @import {Frame} from "./types.js" */

/** The most beds for one, two and three columns. */
const COLUMN_STEPS = [3, 16, 27];

export class Ward {
  /** @type {Map<string, Tile>} */
  tiles = new Map();
  #grid = find("#ward");
  #served = false;
  #sight = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) {
      const tile = target instanceof HTMLElement && this.tiles.get(target.dataset.bed ?? "");
      if (tile) tile.inSight = isIntersecting;
    }
  });

  constructor() {
    this.#grid.addEventListener("keydown", (event) => this.#moveFocus(event));
  }

  /**
   * @param {Frame} frame
   * @param {boolean} first Whether it is the first of a connection, and so holds every bed.
   */
  update(frame, first) {
    const changed = new Map(frame.tiles);
    const gone = first ? [...this.tiles.keys()].filter((bed) => !changed.has(bed)) : frame.gone;
    for (const bed of gone) this.#remove(bed);
    const count = this.tiles.size;
    for (const [bed, glance] of changed) {
      const tile = this.tiles.get(bed) ?? new Tile(bed, glance);
      this.tiles.set(bed, tile);
      tile.received = glance;
      tile.show(this.#served);
    }
    if (first || gone.length || this.tiles.size > count) this.#arrange();
    for (const piece of frame.pieces) {
      const tile = this.tiles.get(piece.bed);
      if (tile?.glance.state !== "live") continue;
      if (piece.topic === "waveform") tile.signal.add(piece);
      else tile.signal.addBeat(piece);
    }
  }

  /** @param {boolean} served */
  setServed(served) {
    this.#served = served;
    for (const tile of this.tiles.values()) tile.show(served);
  }

  /** The beds whose waveform is wanted. */
  inSight() {
    return [...this.tiles.values()].filter((tile) => tile.inSight).map((tile) => tile.bed);
  }

  /**
   * @param {number} elapsedS
   * @param {string} opened
   */
  draw(elapsedS, opened) {
    for (const tile of this.tiles.values()) {
      if (tile.inSight || tile.bed === opened) {
        tile.signal.advance(elapsedS);
        tile.draw();
      } else if (tile.signal.leads.size) {
        // Its waveform has stopped coming, and would be old when it is scrolled back.
        tile.signal.clear();
        tile.draw();
      }
    }
  }

  /** @param {string} bed */
  #remove(bed) {
    const tile = this.tiles.get(bed);
    if (tile) this.#sight.unobserve(tile.element);
    tile?.release();
    this.tiles.delete(bed);
  }

  #arrange() {
    this.tiles = new Map([...this.tiles].sort(([a], [b]) => byName(a, b)));
    [...this.tiles.values()].forEach(({ element }, place) => {
      if (this.#grid.children[place] === element) return;
      this.#grid.insertBefore(element, this.#grid.children[place] ?? null);
      this.#sight.observe(element);
    });
    this.#grid.style.setProperty("--columns", String(1 + COLUMN_STEPS.filter((most) => this.tiles.size > most).length));
    find("#no-beds").hidden = this.tiles.size > 0;
  }

  /** @param {KeyboardEvent} event */
  #moveFocus(event) {
    const tiles = [...this.tiles.values()];
    const place = tiles.findIndex((tile) => tile.element.contains(document.activeElement));
    const columns = tiles.filter((tile) => tile.element.offsetTop === tiles[0]?.element.offsetTop).length;
    const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns }[event.key];
    if (step === undefined || event.altKey) return;
    event.preventDefault();
    tiles[place + step]?.link.focus();
  }
}
