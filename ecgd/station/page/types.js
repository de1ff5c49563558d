// What the server sends. ../web/picture.py and ../web/routes.py make these.

/** @typedef {"high" | "medium" | "low"} Priority */

/**
 * One thing that calls for attention: an alarm of a bed, or of the station itself.
 * @typedef {object} Call
 * @property {string} key
 * @property {string} name
 * @property {Priority} priority
 * @property {string} title
 * @property {string} text
 * @property {boolean} acknowledged
 * @property {boolean} sounds
 */

/**
 * A bed at a glance. The numbers are text, and "--" where they are not known.
 * @typedef {object} Glance
 * @property {string} name
 * @property {string} state
 * @property {number | null} silent_s
 * @property {string} admission
 * @property {string} category
 * @property {string} hr
 * @property {string[]} hr_limits
 * @property {string} rhythm
 * @property {string} signal
 * @property {string} pvc
 * @property {string} st
 * @property {string} st_lead
 * @property {string} qtc
 * @property {number | null} paused_s
 * @property {Call[]} calls The gravest first.
 */

/**
 * @typedef {object} Detail
 * @property {string} bed
 * @property {[heading: string, unit: string, values: [name: string, figure: string][]][]} measures
 * @property {string[]} flags
 * @property {Record<string, number | null>} limits
 * @property {boolean} commands
 */

/**
 * @typedef {object} Samples
 * @property {string} stream
 * @property {number} start_t
 * @property {number} rate_hz
 * @property {[lead: string, microvolts: (number | null)[]][]} leads
 */

/** @typedef {{stream: string, r_t: number | null, label: string}} Beat */
/** @typedef {{bed: string} & ({topic: "waveform"} & Samples | {topic: "beat"} & Beat)} Piece */
/** @typedef {Samples & {name: string, time: string, admission: string, t: number | null, onset_t: number | null, leads_left_out: string[]}} Strip */

/**
 * What has changed since the last frame.
 * @typedef {object} Frame
 * @property {Call[]} calls Those of the whole ward.
 * @property {[bed: string, glance: Glance][]} tiles
 * @property {string[]} gone
 * @property {Piece[]} pieces
 * @property {Detail | null} detail
 * @property {number} revision Of the history.
 */

/** @typedef {{pitch_hz: number, level: number, pulse_s: number, starts_s: number[], period_s: number}} Burst */
/** @typedef {{bursts: Record<Priority, Burst>, harmonics: number[], ramp_s: number}} Sounds */
/** @typedef {{name: string, role: string, ward: string, logged_in: boolean, reminder_s: number, sounds: Sounds}} Session */

/**
 * @typedef {object} Entry
 * @property {number} id
 * @property {number} at
 * @property {string} kind
 * @property {string} bed
 * @property {string} name
 * @property {string} step
 * @property {Priority | ""} priority
 * @property {string} text
 * @property {string} who
 * @property {string} alarm_id
 * @property {number | null} seq
 * @property {number} has_strip
 * @property {number} time_doubtful
 */

/** @typedef {{entries: Entry[], more: boolean, beds: string[], admissions: {admission: string, since: number}[]}} Listing */
/** @typedef {{first_minute: number, last_minute: number, series: {minute: number[]} & Record<string, (number | null)[]>}} Trends */

export {};
