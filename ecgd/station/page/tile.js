// One bed in the ward: its trace, its numbers and its gravest alarm.

import { callBadge, unacknowledgedKeys } from "./calls.js";
import { acknowledge } from "./commands.js";
import { find, html, render, setText } from "./dom.js";
import { Signal } from "./signal.js";
import { Sweep } from "./sweep.js";
import { UNKNOWN, duration, sentence } from "./words.js";

/** @import {Glance} from "./types.js" */

/** The millivolts from a tile's bottom to its top. The least keeps a flat line flat: magnified, it looks like VF. */
const SPANS_MV = [2, 3, 4, 6, 10, 20];
const RESCALE_S = 1;
const SCALED_OVER_S = 10;
const PREFERRED_LEAD = "II";
const template = /** @type {HTMLTemplateElement} */ (find("#tile"));
const BLANK = { hr: UNKNOWN, rhythm: UNKNOWN, signal: UNKNOWN, pvc: UNKNOWN, st: UNKNOWN, st_lead: "", qtc: UNKNOWN };
const RATE_ALARMS = ["asystole", "vf", "vt", "extreme_brady", "extreme_tachy", "hr_low", "hr_high"];
/**
 * What stands in place of the trace, and what it means.
 * @type {Record<string, [string, string]>}
 */
const STATES = {
  waiting: ["Waiting for data", ""],
  standby: ["Standby", "No patient is monitored"],
  stale: ["Not monitored", "No data comes from the bed"],
  lost: ["Not monitored", "The bed dropped off the network"],
  offline: ["Not monitored", "The monitor was stopped"],
  conflict: ["Not monitored", "Two beds use this id"],
  flooding: ["Not monitored", "The bed sends too much"],
  withheld: ["Not monitored", "The station's login may not read this bed"],
  unheard: ["Not monitored", "The broker is lost"],
  unserved: ["Not monitored", "The station's server is lost"],
};

/**
 * Why a bed shows no trace.
 * @param {Glance} glance
 */
export function explainState({ state, silent_s: silentS }) {
  if (state === "live") return [];
  const [heading, meaning] = STATES[state] ?? [state, ""];
  const since = silentS ? ` · ${duration(silentS)}` : "";
  return [html("strong", {}, heading), html("span", {}, meaning && meaning + since)];
}

export class Tile {
  element = /** @type {HTMLElement} */ (find(".tile", template.content).cloneNode(true));
  link = /** @type {HTMLAnchorElement} */ (find(".name", this.element));
  signal = new Signal();
  inSight = false;
  #sweep = new Sweep();
  #spanMv = 0;
  #topMv = 0;
  #scaledT = -Infinity;

  /**
   * @param {string} bed
   * @param {Glance} glance
   */
  constructor(bed, glance) {
    this.bed = bed;
    /** As the server last sent it. */
    this.received = glance;
    /** As it is shown. */
    this.glance = glance;
    this.element.dataset.bed = bed;
    this.link.href = `#${new URLSearchParams({ bed })}`;
    this.#part(".trace").prepend(this.#sweep.canvas);
    this.#part(".acknowledge").addEventListener("click", () => acknowledge(bed, this.glance.calls));
  }

  /** @param {boolean} served Whether the server is heard. Without it no number stays. */
  show(served) {
    /** @type {Glance} */
    const glance = served
      ? this.received
      : { ...this.received, ...BLANK, state: "unserved", silent_s: null, paused_s: null };
    const { calls, state } = glance;
    if (state !== "live" || glance.admission !== this.glance.admission) this.signal.clear();
    this.glance = glance;
    const rateCall = state === "live" ? calls.find((call) => RATE_ALARMS.includes(call.name)) : undefined;
    const urgency = calls.find((call) => !call.acknowledged)?.priority ?? "";
    Object.assign(this.element.dataset, { state, urgency, rate: rateCall?.priority ?? "" });
    const texts = {
      ".name": glance.name,
      ".category": glance.category === "adult" ? "" : sentence(glance.category),
      ".paused": glance.paused_s === null ? "" : `Sound paused ${duration(glance.paused_s)}`,
      ".hr": glance.hr,
      ".hr-low": glance.hr_limits[0] ?? "",
      ".hr-high": glance.hr_limits[1] ?? "",
      ".rhythm": state === "live" ? sentence(glance.rhythm) : "",
      ".signal": ["good", UNKNOWN].includes(glance.signal) ? "" : `Signal: ${glance.signal}`,
      ".pvc": glance.pvc,
      ".st": glance.st,
      ".st-lead": glance.st_lead,
      ".qtc": glance.qtc,
    };
    for (const [selector, text] of Object.entries(texts)) setText(this.#part(selector), text);
    render(this.#part(".absence"), [state, glance.silent_s], () => explainState(glance));
    render(this.#part(".calls"), calls, () => this.#badges());
    this.#part(".acknowledge").hidden = !served || !unacknowledgedKeys(calls).length;
    // A hidden tab draws no frames, and must not come back with an old trace.
    if (state !== "live") this.draw();
  }

  draw() {
    const { signal } = this;
    const lead = signal.leads.has(PREFERRED_LEAD) ? PREFERRED_LEAD : (signal.leads.keys().next().value ?? "");
    if (Math.abs(signal.nowT - this.#scaledT) > RESCALE_S || !lead) this.#rescale(lead);
    const pxPerMv = this.#sweep.heightPx / this.#spanMv;
    this.#sweep.draw(signal, lead, pxPerMv, this.#topMv * pxPerMv);
  }

  release() {
    this.#sweep.release();
    this.element.remove();
  }

  /** The gravest, and beside it the gravest that nobody has acknowledged, which may be what sounds. */
  #badges() {
    const { calls } = this.glance;
    const shown = [...new Set([calls[0], calls.find((call) => !call.acknowledged)])].filter((call) => !!call);
    const more =
      calls.length > shown.length ? [html("span", { class: "more" }, `+${calls.length - shown.length}`)] : [];
    return [...shown.map((call) => callBadge(call, call.title)), ...more];
  }

  /**
   * The scale changes only when the signal leaves it, or would fit a smaller one with room to spare.
   * @param {string} lead
   */
  #rescale(lead) {
    const ring = this.signal.leads.get(lead);
    const [leastMv, mostMv] = ring ? this.signal.span(ring, SCALED_OVER_S) : [0, 0];
    const spanMv = SPANS_MV.find((span) => span >= 1.2 * (mostMv - leastMv)) ?? Math.max(...SPANS_MV);
    const fits = mostMv <= this.#topMv && leastMv >= this.#topMv - this.#spanMv;
    this.#scaledT = ring ? this.signal.nowT : -Infinity;
    setText(this.#part(".lead"), lead);
    if (this.#spanMv && fits && (spanMv >= this.#spanMv || 1.5 * (mostMv - leastMv) > spanMv)) return;
    this.#spanMv = spanMv;
    this.#topMv = mostMv - leastMv < spanMv / 4 ? 0.68 * spanMv : (mostMv + leastMv + spanMv) / 2;
    this.#part(".trace").style.setProperty("--millivolt", String(1 / spanMv));
  }

  /** @param {string} selector */
  #part(selector) {
    return find(selector, this.element);
  }
}
