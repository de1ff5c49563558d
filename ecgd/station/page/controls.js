// The commands and limits of the bed that is open.

import { command } from "./commands.js";
import { button, find, html, render } from "./dom.js";
import { sentence } from "./words.js";

/** @import {Detail, Glance} from "./types.js" */

const CATEGORIES = ["adult", "pediatric", "neonatal"];
/**
 * A limit that is not listed is shown by its own name.
 * @type {Record<string, string>}
 */
const LIMIT_LABELS = {
  hr_low: "HR low, bpm",
  hr_high: "HR high, bpm",
  extreme_brady: "Extreme brady, bpm",
  extreme_tachy: "Extreme tachy, bpm",
  asystole_s: "Asystole, s",
  pause_s: "Pause, s",
  vt_bpm: "VT rate, bpm",
  vt_beats: "VT run, beats",
  pvc_per_min: "PVCs a minute",
  st_high_mv: "ST high, mV",
  st_low_mv: "ST low, mV",
  st_change_mv: "ST change, mV",
  qtc_high_ms: "QTc high, ms",
  qtc_change_ms: "QTc rise, ms",
};

export class Controls {
  #buttons = find("#commands");
  #question = find("#question");
  #limits = /** @type {HTMLFormElement} */ (find("#limits"));
  #bed = "";
  #mayCommand;

  /** @param {boolean} mayCommand */
  constructor(mayCommand) {
    this.#mayCommand = mayCommand;
    this.#limits.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#sendLimits();
    });
  }

  /**
   * @param {string} bed
   * @param {Glance} glance
   * @param {Detail | null} detail
   */
  show(bed, glance, detail) {
    if (bed !== this.#bed) this.#question.replaceChildren();
    this.#bed = bed;
    const { state } = glance;
    const paused = glance.paused_s !== null;
    const obeys = this.#mayCommand && !!detail?.commands && ["live", "standby"].includes(state);
    render(this.#buttons, [bed, state, paused, obeys, !detail], () => {
      if (!this.#mayCommand || !detail) return [];
      if (obeys) return this.#commandButtons(state === "standby", paused);
      if (["live", "standby"].includes(state)) return [html("span", { class: "quiet" }, "This bed takes no commands")];
      return ["lost", "stale", "offline"].includes(state) ? [this.#retireButton()] : [];
    });
    const limits = Object.entries(detail?.limits ?? {});
    render(find("#limit-fields"), [bed, glance.admission, limits, obeys], () =>
      limits.map(([name, value]) => {
        const input = html("input", { name, type: "number", step: "any", value: value ?? "" });
        input.readOnly = !obeys;
        return html(
          "label",
          {},
          Object.hasOwn(LIMIT_LABELS, name) ? (LIMIT_LABELS[name] ?? "") : sentence(name),
          input,
        );
      }),
    );
    find("#limit-buttons").hidden = !obeys;
  }

  /**
   * @param {boolean} standby
   * @param {boolean} paused
   */
  #commandButtons(standby, paused) {
    const bed = this.#bed;
    const admit = button("Admit…", () =>
      this.#ask(
        `Admit a new patient to ${bed}? Its alarms end, and its limits become those of the category:`,
        CATEGORIES.map((category) => [sentence(category), () => command(bed, "new_patient", { category })]),
      ),
    );
    if (standby) return [button("Resume monitoring", () => command(bed, "resume")), admit];
    return [
      paused
        ? button("Resume sound", () => command(bed, "resume"))
        : button("Pause sound", () => command(bed, "pause")),
      button("Snapshot", () => command(bed, "snapshot")),
      button("Relearn", () => command(bed, "relearn")),
      admit,
      button("Standby…", () =>
        this.#ask(`Is no patient attached to ${bed}? Its alarms stay off until a heart rhythm appears.`, [
          ["Go to standby", () => command(bed, "standby")],
        ]),
      ),
    ];
  }

  #retireButton() {
    const bed = this.#bed;
    return button("Retire…", () =>
      this.#ask(`Retire ${bed}? The station stops expecting it, until it sends again.`, [
        ["Retire the bed", async () => (await command(bed, "retire")) && (location.hash = "")],
      ]),
    );
  }

  /**
   * In the page, as a browser's own dialogue would stop the traces and the alarms.
   * @param {string} question
   * @param {[label: string, action: () => unknown][]} answers
   */
  #ask(question, answers) {
    const close = () => this.#question.replaceChildren();
    const cancel = button("Cancel", close);
    const choices = answers.map(([label, action]) => button(label, () => [close(), action()], { class: "primary" }));
    this.#question.replaceChildren(html("span", {}, question), ...choices, cancel);
    cancel.focus();
  }

  /** Only those that were changed. An empty field gives its limit back to the bed's settings. */
  async #sendLimits() {
    const changed = [...this.#limits.querySelectorAll("input")].filter((input) => input.value !== input.defaultValue);
    const limits = Object.fromEntries(changed.map((input) => [input.name, input.value ? input.valueAsNumber : null]));
    if (changed.length && (await command(this.#bed, "limits", limits))) this.#limits.reset();
  }
}
