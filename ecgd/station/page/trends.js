// A bed's trends, a point a minute. A line breaks wherever a minute has no value.

import { get, reasonOf } from "./api.js";
import { find, html, svg } from "./dom.js";
import { timeOfDay } from "./words.js";

/** @import {Trends} from "./types.js" */

const REFRESH_MS = 15_000;
const [LEFT_PX, RIGHT_PX, TOP_PX, PLOT_PX, AXIS_PX] = [40, 14, 6, 64, 20];
const TICK_MINUTES = [10, 15, 30, 60, 120, 240, 360, 720, 1440];
const LEAST_TICK_PX = 70;
/** The range of each grows in steps to hold its values and limits, and never shrinks: steady must look steady. */
const CHARTS = [
  {
    title: "Heart rate",
    unit: "bpm",
    lines: ["hr_bpm"],
    band: ["hr_least_bpm", "hr_most_bpm"],
    limits: ["hr_low", "hr_high"],
    range: [40, 140],
    step: 20,
  },
  {
    title: "PVCs",
    unit: "a minute",
    lines: ["pvc_per_min"],
    band: [],
    limits: ["pvc_per_min"],
    range: [0, 20],
    step: 10,
  },
  {
    title: "ST",
    unit: "mV, highest and lowest lead",
    lines: ["st_most_mv", "st_least_mv"],
    band: [],
    limits: ["st_low_mv", "st_high_mv"],
    range: [-0.3, 0.3],
    step: 0.1,
  },
  { title: "QTc", unit: "ms", lines: ["qtc_ms"], band: [], limits: ["qtc_high_ms"], range: [350, 550], step: 50 },
];

/**
 * The unbroken runs of a series. Each is as wide as its minutes, so that a single one shows too.
 * @param {Trends} trends
 * @param {string} name
 */
function runsOf({ series }, name) {
  /** @type {[minute: number, value: number][][]} */
  const runs = [];
  let before = NaN;
  series.minute.forEach((minute, index) => {
    const value = series[name]?.[index];
    if (typeof value !== "number") return;
    if (minute === before + 1) runs.at(-1)?.pop();
    else runs.push([[minute, value]]);
    runs.at(-1)?.push([minute + 0.5, value], [minute + 1, value]);
    before = minute;
  });
  return runs;
}

/**
 * @param {(typeof CHARTS)[number]} chart
 * @param {Trends} trends
 * @param {Record<string, number | null>} limitsInForce
 * @param {number} widthPx
 */
function plot(chart, trends, limitsInForce, widthPx) {
  const limits = chart.limits.map((name) => limitsInForce[name]).filter((limit) => typeof limit === "number");
  const [lines, band] = [chart.lines, chart.band].map((names) => names.map((name) => runsOf(trends, name)));
  const values = [...chart.range, ...limits, ...[lines, band].flat(3).map((point) => point?.[1] ?? 0)];
  const least = Math.floor(Math.min(...values) / chart.step + 1e-9) * chart.step;
  const most = Math.ceil(Math.max(...values) / chart.step - 1e-9) * chart.step;
  const pxPerMinute = (widthPx - LEFT_PX - RIGHT_PX) / (trends.last_minute + 1 - trends.first_minute);
  const toX = (/** @type {number} */ minute) => LEFT_PX + (minute - trends.first_minute) * pxPerMinute;
  const toY = (/** @type {number} */ value) => TOP_PX + ((most - value) / (most - least)) * PLOT_PX;
  const path = (/** @type {[number, number][]} */ run) =>
    `M${run.map(([minute, value]) => `${toX(minute).toFixed(1)} ${toY(value).toFixed(1)}`).join("L")}`;
  const level = (/** @type {number} */ value) => `M${LEFT_PX} ${toY(value)}H${widthPx - RIGHT_PX}`;

  const picture = svg("svg", {
    width: widthPx,
    height: TOP_PX + PLOT_PX + AXIS_PX,
    role: "img",
    "aria-label": chart.title,
  });
  for (const value of [least, (least + most) / 2, most]) {
    const label = svg(
      "text",
      { x: LEFT_PX - 6, y: toY(value) + 4, "text-anchor": "end" },
      `${Number(value.toFixed(2))}`,
    );
    picture.append(svg("path", { class: "rule", d: level(value) }), label);
  }
  const tickMinutes = TICK_MINUTES.find((minutes) => minutes * pxPerMinute >= LEAST_TICK_PX) ?? 1440;
  for (let minute = trends.first_minute; minute <= trends.last_minute; minute++) {
    const moment = new Date(minute * 60_000);
    const ofDay = moment.getHours() * 60 + moment.getMinutes();
    if (ofDay % tickMinutes) continue;
    const label = ofDay ? timeOfDay(moment).slice(0, 5) : moment.toLocaleDateString("en", { weekday: "short" });
    picture.append(
      svg("path", { class: "rule", d: `M${toX(minute)} ${TOP_PX}v${PLOT_PX}` }),
      svg("text", { x: toX(minute), y: TOP_PX + PLOT_PX + 15, "text-anchor": "middle" }, label),
    );
  }
  const [lows = [], highs = []] = band ?? [];
  picture.append(
    svg("path", { class: "limit", d: limits.map(level).join("") }),
    svg("path", {
      class: "band",
      d: lows.map((run, index) => path([...run, ...[...(highs[index] ?? [])].reverse()])).join(""),
    }),
    ...(lines ?? []).map((runs) => svg("path", { class: "line", d: runs.map(path).join("") })),
  );
  return picture;
}

export class TrendCharts {
  #element = find("#trends");
  #hours = /** @type {HTMLSelectElement} */ (find("#hours"));
  #shown = "";
  #fetchedMs = 0;

  clear() {
    this.#shown = "";
    this.#element.replaceChildren();
  }

  /**
   * Call it often. It asks the server only when something has changed, or time has passed.
   * @param {string} bed
   * @param {string} admission
   * @param {Record<string, number | null>} limits
   */
  async refresh(bed, admission, limits) {
    const wanted = JSON.stringify([bed, admission, limits, this.#hours.value, innerWidth]);
    if (wanted === this.#shown && performance.now() - this.#fetchedMs < REFRESH_MS) return;
    [this.#shown, this.#fetchedMs] = [wanted, performance.now()];
    try {
      /** @type {Trends} */
      const trends = await get("trends", { bed, hours: this.#hours.value });
      if (wanted !== this.#shown) return;
      const figures = CHARTS.map(({ title, unit }) =>
        html("figure", {}, html("figcaption", {}, title, html("small", {}, unit))),
      );
      this.#element.replaceChildren(...figures);
      const widthPx = figures[0]?.clientWidth ?? 0;
      CHARTS.forEach((chart, index) => figures[index]?.append(plot(chart, trends, limits, widthPx)));
    } catch (error) {
      if (wanted === this.#shown)
        this.#element.replaceChildren(html("p", { class: "quiet" }, `No trends: ${reasonOf(error)}`));
    }
  }
}
