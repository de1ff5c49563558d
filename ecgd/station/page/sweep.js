// One lead on a canvas. As on a bedside monitor the picture stands still and a gap moves across it.
// Each frame draws only the few columns that are new.

/** @import {Signal} from "./signal.js" */

/** As `--mm` in station.css. */
export const PX_PER_MM = 4;
const MM_PER_S = 25;
const GAP_MM = 4;
const LINE_PX = 1.7;
const TRACE_COLOUR = "#35e06f";
/** @type {Record<string, string>} */
const LABEL_COLOURS = { V: "#ff6b63", S: "#ffd23c", P: "#4fd3ec" };

/** @type {WeakMap<Element, Surface>} */
const surfaces = new WeakMap();
const resizes = new ResizeObserver((entries) => {
  for (const { target, contentRect } of entries) surfaces.get(target)?.resize(contentRect.width, contentRect.height);
});

/** A canvas with a pixel for each of the screen's, along which time runs at 25 mm/s. */
class Surface {
  canvas = document.createElement("canvas");
  context = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext("2d"));
  ratio = 1;
  heightPx = 0;

  constructor() {
    this.canvas.width = 0;
    surfaces.set(this.canvas, this);
    resizes.observe(this.canvas);
  }

  get columnsPerS() {
    return MM_PER_S * PX_PER_MM * this.ratio;
  }

  get gapColumns() {
    return Math.round(GAP_MM * PX_PER_MM * this.ratio);
  }

  /**
   * @param {number} widthPx
   * @param {number} heightPx
   */
  resize(widthPx, heightPx) {
    [this.ratio, this.heightPx] = [devicePixelRatio, heightPx];
    this.canvas.width = Math.round(widthPx * this.ratio);
    this.canvas.height = Math.round(heightPx * this.ratio);
  }

  wipe() {
    this.context.clearRect(0, 0, this.canvas.width, this.canvas.height);
  }

  release() {
    resizes.unobserve(this.canvas);
  }
}

export class Sweep extends Surface {
  /** The column that is drawn next, counted from `t` = 0. */
  #next = -Infinity;
  /** All that the picture depends on but time. */
  #basis = "";

  /**
   * @override
   * @param {number} widthPx
   * @param {number} heightPx
   */
  resize(widthPx, heightPx) {
    super.resize(widthPx, heightPx);
    this.#basis = "";
  }

  /**
   * @param {Signal} signal
   * @param {string} lead
   * @param {number} pxPerMv
   * @param {number} zeroPx From the top.
   */
  draw(signal, lead, pxPerMv, zeroPx) {
    const { width, height } = this.canvas;
    const ring = signal.leads.get(lead);
    const head = Math.floor(signal.nowT * this.columnsPerS);
    const oldest = head - width + this.gapColumns;
    const basis = `${signal.generation} ${ring && lead} ${pxPerMv} ${zeroPx}`;
    if (basis !== this.#basis || this.#next < oldest) {
      this.wipe();
      [this.#basis, this.#next] = [basis, oldest];
    }
    while (ring && width && this.#next < head) {
      const left = ((this.#next % width) + width) % width;
      const count = Math.min(head - this.#next, width - left);
      this.context.clearRect(left, 0, count + this.gapColumns, height);
      this.context.clearRect(left - width, 0, count + this.gapColumns, height);
      this.#stroke(signal, ring, left, count, (millivolts) => (zeroPx - millivolts * pxPerMv) * this.ratio);
      this.#next += count;
    }
  }

  /**
   * @param {Signal} signal
   * @param {Float32Array} ring
   * @param {number} left
   * @param {number} count
   * @param {(millivolts: number) => number} toY
   */
  #stroke(signal, ring, left, count, toY) {
    const { context } = this;
    const columnsPerSample = this.columnsPerS / signal.rateHz;
    const margin = 2 * LINE_PX * this.ratio;
    context.save();
    context.beginPath();
    context.rect(left, 0, count, this.canvas.height);
    context.clip();
    context.beginPath();
    const last = Math.ceil((this.#next + count + margin) / columnsPerSample);
    let joined = false;
    for (let index = Math.floor((this.#next - margin) / columnsPerSample); index <= last; index++) {
      const millivolts = signal.millivolts(ring, index);
      const x = left + index * columnsPerSample - this.#next;
      // What leaves the canvas runs along its edge, so that it is not taken for a gap.
      const y = Math.min(Math.max(toY(millivolts), 1), this.canvas.height - 1);
      if (joined) context.lineTo(x, y);
      else context.moveTo(x, y);
      joined = !Number.isNaN(millivolts);
    }
    Object.assign(context, { strokeStyle: TRACE_COLOUR, lineWidth: LINE_PX * this.ratio, lineJoin: "round" });
    context.stroke();
    context.restore();
  }
}

/** Each beat's label, above its place in a sweep of the same width. */
export class BeatLabels extends Surface {
  /** @param {Signal} signal */
  draw(signal) {
    const { context, canvas } = this;
    const head = signal.nowT * this.columnsPerS;
    this.wipe();
    Object.assign(context, {
      font: `bold ${13 * this.ratio}px sans-serif`,
      textAlign: "center",
      textBaseline: "middle",
    });
    for (const { t, label } of signal.beats) {
      const column = t * this.columnsPerS;
      if (column > head || column < head - canvas.width + this.gapColumns) continue;
      context.fillStyle = LABEL_COLOURS[label] ?? "#93a1b0";
      context.fillText(label, column % canvas.width, canvas.height / 2);
    }
  }
}
