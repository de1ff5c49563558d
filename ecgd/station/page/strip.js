// A strip as ECG paper. Its units are millimetres, so it prints to scale: 25 mm/s and 10 mm/mV.

import { html, svg } from "./dom.js";
import { dateAndTime, sentence } from "./words.js";

/** @import {Strip} from "./types.js" */

const MM_PER_S = 25;
const MM_PER_MV = 10;
/** With the margin for the 1 mV pulse, this fits A4 and Letter on their sides. */
const ROW_S = 10;
const MARGIN_MM = 10;
const WIDTH_MM = MARGIN_MM + ROW_S * MM_PER_S;
const LEAST_ABOVE_MM = 15;
const LEAST_BELOW_MM = 5;
const MOST_MM = 50;

/**
 * @param {number} stepMm
 * @param {number} heightMm
 */
function ruling(stepMm, heightMm) {
  const down = Array.from({ length: WIDTH_MM / stepMm + 1 }, (_, line) => `M${line * stepMm} 0V${heightMm}`);
  const across = Array.from({ length: heightMm / stepMm + 1 }, (_, line) => `M0 ${line * stepMm}H${WIDTH_MM}`);
  return [...down, ...across].join("");
}

/**
 * Ten seconds of one lead, as high as its signal needs.
 * @param {string} lead
 * @param {(number | null)[]} microvolts
 * @param {number} rateHz
 * @param {number} onsetS From the row's start.
 */
function row(lead, microvolts, rateHz, onsetS) {
  const heightsMm = microvolts.map((value) => ((value ?? NaN) / 1000) * MM_PER_MV);
  const reach = (/** @type {number} */ sign, /** @type {number} */ leastMm) =>
    Math.min(
      MOST_MM,
      5 * Math.ceil(heightsMm.reduce((most, mm) => (sign * mm > most ? sign * mm : most), leastMm) / 5),
    );
  const zeroMm = reach(1, LEAST_ABOVE_MM);
  const heightMm = zeroMm + reach(-1, LEAST_BELOW_MM);
  const trace = heightsMm.map((mm, index) => {
    if (Number.isNaN(mm)) return "";
    const pen = Number.isNaN(heightsMm[index - 1] ?? NaN) ? "M" : "L";
    return `${pen}${(MARGIN_MM + (index / rateHz) * MM_PER_S).toFixed(2)} ${(zeroMm - mm).toFixed(2)}`;
  });
  return svg(
    "svg",
    { viewBox: `0 0 ${WIDTH_MM} ${heightMm}`, width: `${WIDTH_MM}mm`, role: "img", "aria-label": `Lead ${lead}` },
    svg("path", { class: "fine", d: ruling(1, heightMm) }),
    svg("path", { class: "bold", d: ruling(5, heightMm) }),
    svg("path", {
      class: "onset",
      d: onsetS >= 0 && onsetS < ROW_S ? `M${MARGIN_MM + onsetS * MM_PER_S} 0V${heightMm}` : "",
    }),
    svg("path", { class: "ink", d: `M1 ${zeroMm}h1.5v${-MM_PER_MV}h5v${MM_PER_MV}h1.5${trace.join("")}` }),
    svg("text", { x: 1, y: 3.8 }, lead),
  );
}

/**
 * @param {string} bed
 * @param {Strip} strip
 */
export function stripPaper(bed, strip) {
  const rowSamples = Math.round(ROW_S * strip.rate_hz);
  const count = Math.max(...strip.leads.map(([, values]) => values.length));
  const startMs = Date.parse(strip.time) - ((strip.t ?? NaN) - strip.start_t) * 1000;
  const paper = html("div", { class: "paper" });
  for (let first = 0; first < count; first += rowSamples) {
    const offsetS = first / strip.rate_hz;
    const onsetS = (strip.onset_t ?? NaN) - strip.start_t - offsetS;
    const notes = [
      Number.isNaN(startMs)
        ? `from ${Math.round(offsetS)} s`
        : `from ${dateAndTime(new Date(startMs + offsetS * 1000))}`,
      strip.admission && `admission ${strip.admission}`,
      `${MM_PER_S} mm/s, ${MM_PER_MV} mm/mV, 0.5–40 Hz`,
      onsetS >= 0 && onsetS < ROW_S && "onset at the dashed line",
      strip.leads_left_out.length && `not sent: ${strip.leads_left_out.join(" ")}`,
    ];
    paper.append(
      html(
        "section",
        {},
        html(
          "p",
          {},
          html("b", {}, `${bed}: ${strip.name.length > 3 ? sentence(strip.name) : strip.name.toUpperCase()}`),
          notes.filter(Boolean).join(" · "),
        ),
        ...strip.leads.map(([lead, values]) =>
          row(lead, values.slice(first, first + rowSamples), strip.rate_hz, onsetS),
        ),
      ),
    );
  }
  return paper;
}
