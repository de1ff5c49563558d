// Words and marks that several parts of the page share.

/** @import {Priority} from "./types.js" */

/** @type {Priority[]} */
export const PRIORITIES = ["high", "medium", "low"];
/** They carry the priority where colour cannot. */
export const MARKS = { high: "!!!", medium: "!!", low: "!" };
export const UNKNOWN = "--";

/** "bed-9" comes before "bed-10". */
export const byName = new Intl.Collator("en", { numeric: true }).compare;

/** @param {string} name */
export function sentence(name) {
  return name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
}

/** @param {number} number */
const twoDigits = (number) => String(number).padStart(2, "0");

/** @param {number} seconds */
export function duration(seconds) {
  const whole = Math.max(0, Math.floor(seconds));
  if (whole >= 3600) return `${Math.floor(whole / 3600)} h ${Math.floor(whole / 60) % 60} min`;
  return whole >= 60 ? `${Math.floor(whole / 60)} min ${whole % 60} s` : `${whole} s`;
}

/** @param {Date} moment */
export function timeOfDay(moment) {
  return [moment.getHours(), moment.getMinutes(), moment.getSeconds()].map(twoDigits).join(":");
}

/** @param {Date} moment */
export function dateAndTime(moment) {
  return `${[moment.getFullYear(), moment.getMonth() + 1, moment.getDate()].map(twoDigits).join("-")} ${timeOfDay(moment)}`;
}
