// The panel that lists alarms, gaps and commands, the newest first.

import { get, reasonOf } from "./api.js";
import { say } from "./commands.js";
import { button, find, html, render, setText } from "./dom.js";
import { stripPaper } from "./strip.js";
import { MARKS, byName, dateAndTime, sentence } from "./words.js";

/** @import {Entry, Listing} from "./types.js" */

const LEAST_REFRESH_MS = 1000;

/**
 * @param {HTMLSelectElement} select
 * @param {[value: string, label: string][]} options
 * @param {string} chosen
 */
function offer(select, options, chosen) {
  render(select, options, () => options.map(([value, label]) => html("option", { value }, label)));
  select.value = chosen;
}

/** @param {Entry} entry */
function describe({ kind, name, text, priority }) {
  if (kind === "gap") return [html("b", {}, "Gap: "), text];
  if (kind === "command") return [html("b", {}, sentence(name)), text && ` ${text}`];
  return priority
    ? [html("b", { class: "mark", "aria-label": `${priority} priority` }, MARKS[priority]), text]
    : [text];
}

export class HistoryPanel {
  #element = find("#history");
  #rows = find("#entries");
  #bedChoice = /** @type {HTMLSelectElement} */ (find("#history-bed"));
  #admissionChoice = /** @type {HTMLSelectElement} */ (find("#history-admission"));
  #selection = { bed: "", admission: "" };
  /**
   * The last entry of each page before this one.
   * @type {Entry[]}
   */
  #pages = [];
  /** @type {Entry[]} */
  #entries = [];
  /**
   * By all that it shows, so that a row and its open strip outlast a refresh.
   * @type {Map<string, HTMLElement>}
   */
  #built = new Map();
  #revision = -1;
  #fetchedMs = 0;
  #request = 0;

  constructor() {
    this.#bedChoice.addEventListener("change", () => {
      location.hash = `#${new URLSearchParams({ history: this.#bedChoice.value })}`;
    });
    this.#admissionChoice.addEventListener("change", () =>
      this.#select(this.#selection.bed, this.#admissionChoice.value),
    );
    find("#older").addEventListener("click", () => this.#turnTo([...this.#pages, ...this.#entries.slice(-1)]));
    find("#newer").addEventListener("click", () => this.#turnTo(this.#pages.slice(0, -1)));
  }

  /**
   * @param {string | null} bed Empty for all beds; null closes the panel.
   * @param {number} revision The server's count of writes.
   */
  show(bed, revision) {
    const wasHidden = this.#element.hidden;
    this.#element.hidden = bed === null;
    if (bed === null) return;
    if (wasHidden || bed !== this.#selection.bed) this.#select(bed, "");
    if (revision === this.#revision || performance.now() - this.#fetchedMs < LEAST_REFRESH_MS) return;
    this.#revision = revision;
    this.#refresh();
  }

  /**
   * @param {string} bed
   * @param {string} admission
   */
  #select(bed, admission) {
    this.#selection = { bed, admission };
    find("#export").setAttribute("href", `api/history.csv?${new URLSearchParams(this.#selection)}`);
    this.#turnTo([]);
  }

  /** @param {Entry[]} pages */
  #turnTo(pages) {
    this.#pages = pages;
    this.#rows.replaceChildren();
    this.#refresh();
  }

  async #refresh() {
    const request = ++this.#request;
    const last = this.#pages.at(-1);
    this.#fetchedMs = performance.now();
    try {
      const listing = await get("history", {
        ...this.#selection,
        ...(last && { before_at: `${last.at}`, before_id: `${last.id}` }),
      });
      if (request === this.#request) this.#list(listing);
    } catch (error) {
      setText(find("#history-note"), `This list is not up to date: ${reasonOf(error)}`);
      this.#revision = -1;
    }
  }

  /** @param {Listing} listing */
  #list({ entries, more, beds, admissions }) {
    const { bed, admission } = this.#selection;
    const names = [...new Set([...beds, bed])].filter(Boolean).sort(byName);
    offer(
      this.#bedChoice,
      [["", "All beds"], ...names.map((name) => /** @type {[string, string]} */ ([name, name]))],
      bed,
    );
    /** @type {[string, string][]} */
    const stays = admissions.map((each) => [
      each.admission,
      `${each.admission}, from ${dateAndTime(new Date(each.since * 1000))}`,
    ]);
    offer(this.#admissionChoice, [["", "All admissions"], ...stays], admission);
    this.#admissionChoice.disabled = !bed;
    this.#entries = entries;
    const before = this.#built;
    this.#built = new Map(
      entries.map((entry) => [JSON.stringify(entry), before.get(JSON.stringify(entry)) ?? this.#row(entry)]),
    );
    const rows = new Set(this.#built.values());
    for (const row of before.values()) if (!rows.has(row)) row.remove();
    [...rows].forEach((row, place) => {
      if (this.#rows.children[place] !== row) this.#rows.insertBefore(row, this.#rows.children[place] ?? null);
    });
    setText(find("#history-note"), entries.length ? "" : "Nothing is recorded.");
    find("#older").hidden = !more;
    find("#newer").hidden = !this.#pages.length;
  }

  /** @param {Entry} entry */
  #row(entry) {
    const doubt = entry.time_doubtful ? [html("abbr", { title: "The bed's clock was not synchronised" }, " ?")] : [];
    const row = html(
      "li",
      { class: `entry ${entry.kind} ${entry.step === "raised" ? entry.priority : ""}` },
      html("time", {}, dateAndTime(new Date(entry.at * 1000)), ...doubt),
      html("b", { class: "bed" }, entry.bed || "Station"),
      html("span", { class: "what" }, ...describe(entry)),
      html("span", { class: "step" }, entry.step, entry.who && `, by ${entry.who}`),
    );
    if (entry.has_strip && (entry.step === "raised" || entry.kind === "snapshot")) {
      row.append(button("Strip", () => this.#toggleStrip(row, entry)));
    }
    return row;
  }

  /**
   * @param {HTMLElement} row
   * @param {Entry} entry
   */
  async #toggleStrip(row, { bed, alarm_id: id }) {
    const wasOpen = row.querySelector(".strip");
    this.#rows.querySelector(".strip")?.remove();
    if (wasOpen) return;
    // A browser stops a page while it prints, so the strip gets a page of its own.
    const href = `print.html?${new URLSearchParams({ bed, id })}`;
    const print = html("a", { class: "button", href, target: "_blank", rel: "noopener" }, "Print");
    try {
      row.append(html("div", { class: "strip" }, print, stripPaper(bed, await get("strip", { bed, id }))));
    } catch (error) {
      say(`Strip: ${reasonOf(error)}`, true);
    }
  }
}
