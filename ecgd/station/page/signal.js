// The last seconds of one bed's waveform, and a playhead that moves through them smoothly.

/** @import {Beat, Samples} from "./types.js" */

const KEPT_S = 30;
const KEPT_BEATS = 160;
/** Samples come in pieces of 0.2 s, so the playhead stays this far behind the newest. */
const LAG_S = 0.3;
const MOST_LAG_S = 1.5;
/** A trace that has stopped for this long is wiped: it must not pass for the present. */
const STALLED_MS = 2000;

export class Signal {
  /**
   * Millivolts in rings, by lead. NaN where there is no sample.
   * @type {Map<string, Float32Array>}
   */
  leads = new Map();
  /** @type {{t: number, label: string}[]} */
  beats = [];
  rateHz = 1;
  /** The playhead, on the bed's `t` scale. */
  nowT = 0;
  /** Changes when what was drawn no longer holds. */
  generation = 0;
  #stream = "";
  #end = 0;
  #length = 0;
  #addedMs = 0;

  clear() {
    if (!this.leads.size) return;
    this.leads.clear();
    this.beats = [];
    this.generation++;
  }

  /** @param {Samples} piece */
  add(piece) {
    const first = Math.round(piece.start_t * piece.rate_hz);
    const follows = first > this.#end - this.rateHz && first < this.#end + this.#length;
    if (!this.leads.size || piece.stream !== this.#stream || piece.rate_hz !== this.rateHz || !follows) {
      this.clear();
      [this.#stream, this.rateHz, this.#end, this.nowT] = [piece.stream, piece.rate_hz, first, piece.start_t];
      this.#length = Math.ceil(KEPT_S * piece.rate_hz);
    }
    // Half a sample's rounding must not leave a hole.
    const start = Math.abs(first - this.#end) === 1 ? this.#end : first;
    const end = start + Math.max(...piece.leads.map(([, values]) => values.length));
    const before = this.leads;
    this.leads = new Map();
    for (const [lead, values] of piece.leads) {
      const ring = before.get(lead) ?? new Float32Array(this.#length).fill(NaN);
      for (let index = Math.min(start, this.#end); index < end; index++) {
        ring[this.#place(index)] = (values[index - start] ?? NaN) / 1000;
      }
      this.leads.set(lead, ring);
    }
    this.#end = Math.max(this.#end, end);
    this.#addedMs = performance.now();
  }

  /** @param {Beat} beat */
  addBeat(beat) {
    if (beat.r_t === null || beat.stream !== this.#stream) return;
    if (this.beats.push({ t: beat.r_t, label: beat.label }) > KEPT_BEATS) this.beats.shift();
  }

  /**
   * The playhead never passes the newest sample, so the trace stops when they do.
   * @param {number} elapsedS
   */
  advance(elapsedS) {
    if (performance.now() - this.#addedMs > STALLED_MS) this.clear();
    const newestT = (this.#end - 1) / this.rateHz;
    const lagS = newestT - this.nowT;
    const speed = 1 + (lagS - LAG_S) / 2;
    this.nowT =
      lagS > MOST_LAG_S ? newestT - LAG_S : Math.max(this.nowT, Math.min(newestT, this.nowT + elapsedS * speed));
  }

  /**
   * @param {Float32Array} ring
   * @param {number} index Counts samples from `t` = 0.
   */
  millivolts(ring, index) {
    return index < this.#end && index >= this.#end - this.#length ? (ring[this.#place(index)] ?? NaN) : NaN;
  }

  /**
   * The lowest and the highest value of the last seconds, and 0.
   * @param {Float32Array} ring
   * @param {number} seconds
   * @returns {[number, number]}
   */
  span(ring, seconds) {
    let [least, most] = [0, 0];
    for (let index = this.#end - Math.round(seconds * this.rateHz); index < this.#end; index++) {
      const value = this.millivolts(ring, index);
      if (value < least) least = value;
      if (value > most) most = value;
    }
    return [least, most];
  }

  /** @param {number} index */
  #place(index) {
    return ((index % this.#length) + this.#length) % this.#length;
  }
}
