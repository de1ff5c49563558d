// Plays the alarm bursts. Each repeats in the audio graph itself, so no timer of the page can delay it.

/** @import {Burst, Priority, Sounds} from "./types.js" */

/** A page that has hung for this long gives a steady tone. */
const HUNG_AFTER_S = 5;
const HUNG_TONE = { hz: 1000, level: 0.4 };
const REARM_S = 0.5;

export class Sound {
  #context = new AudioContext();
  #sounds;
  #hungTone = new GainNode(this.#context, { gain: 0 });
  #armedS = -Infinity;
  /** @type {Map<Priority, AudioBuffer>} */
  #periods = new Map();
  /** @type {{priority: Priority, source: AudioBufferSourceNode, startS: number} | null} */
  #playing = null;
  /** @type {AudioBufferSourceNode | null} */
  #test = null;
  /** @type {Set<string>} */
  #keys = new Set();

  /**
   * @param {Sounds} sounds
   * @param {() => void} onChange Called when the browser blocks or allows sound.
   */
  constructor(sounds, onChange) {
    this.#sounds = sounds;
    this.#context.addEventListener("statechange", () => {
      // What began while sound was blocked starts again, from the first pulse.
      this.#stop();
      onChange();
    });
    for (const gesture of ["click", "keydown"]) addEventListener(gesture, () => this.#context.resume(), true);
    const oscillator = new OscillatorNode(this.#context, { frequency: HUNG_TONE.hz });
    oscillator.connect(this.#hungTone).connect(this.#context.destination);
    oscillator.start();
  }

  get blocked() {
    return this.#context.state !== "running";
  }

  /** Puts off the steady tone. Call it several times a second. */
  keepAlive() {
    const nowS = this.#context.currentTime;
    if (nowS - this.#armedS < REARM_S) return;
    this.#armedS = nowS;
    this.#hungTone.gain.cancelScheduledValues(0);
    this.#hungTone.gain.setValueAtTime(0, nowS).setValueAtTime(HUNG_TONE.level, nowS + HUNG_AFTER_S);
  }

  /**
   * @param {Priority | undefined} priority The gravest that sounds.
   * @param {string[]} keys The calls of that priority. A new one is sounded at once, unless a burst is under way.
   */
  play(priority, keys) {
    const isNew = keys.some((key) => !this.#keys.has(key));
    this.#keys = new Set(keys);
    if (priority === this.#playing?.priority && !(isNew && this.#betweenBursts())) return;
    this.#stop();
    if (!priority || this.blocked) return;
    this.#test?.stop();
    const source = this.#source(priority, true);
    source.start();
    this.#playing = { priority, source, startS: this.#context.currentTime };
  }

  /** One burst of high priority. An alarm ends it. */
  test() {
    this.#test?.stop();
    this.#test = this.#source("high", false);
    this.#test.start();
  }

  #stop() {
    this.#playing?.source.stop();
    this.#playing = null;
  }

  #betweenBursts() {
    if (!this.#playing) return true;
    const burst = this.#sounds.bursts[this.#playing.priority];
    const intoPeriodS = (this.#context.currentTime - this.#playing.startS) % burst.period_s;
    return intoPeriodS > Math.max(...burst.starts_s) + burst.pulse_s;
  }

  /**
   * @param {Priority} priority
   * @param {boolean} loop
   */
  #source(priority, loop) {
    const buffer = this.#periods.get(priority) ?? this.#onePeriod(this.#sounds.bursts[priority]);
    this.#periods.set(priority, buffer);
    const source = new AudioBufferSourceNode(this.#context, { buffer, loop });
    source.connect(this.#context.destination);
    return source;
  }

  /** @param {Burst} burst */
  #onePeriod(burst) {
    const { harmonics, ramp_s: rampS } = this.#sounds;
    const rateHz = this.#context.sampleRate;
    const pulse = Float32Array.from({ length: Math.round(burst.pulse_s * rateHz) }, (_, index) => {
      const t = index / rateHz;
      const phase = 2 * Math.PI * burst.pitch_hz * t;
      const tone = harmonics.reduce((sum, amplitude, k) => sum + amplitude * Math.sin((k + 1) * phase), 0);
      return tone * Math.min(1, t / rampS, (burst.pulse_s - t) / rampS);
    });
    const peak = pulse.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    const scaled = pulse.map((value) => (value * burst.level) / peak);
    const buffer = this.#context.createBuffer(1, Math.round(burst.period_s * rateHz), rateHz);
    for (const startS of burst.starts_s) buffer.copyToChannel(scaled, 0, Math.round(startS * rateHz));
    return buffer;
  }
}
