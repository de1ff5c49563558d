// The connection to the server, and the judgement of whether what it last said still holds.

import { ServerError, get } from "./api.js";

/** @import {Frame} from "./types.js" */

/** The server answers each request within a tenth of a second. */
const LOST_AFTER_MS = 2000;
const GIVE_UP_AFTER_MS = 8000;
const RETRY_MS = 500;

/**
 * @typedef {object} LinkUser
 * @property {() => object} wishes What the page wants of the next frame.
 * @property {(frame: Frame, first: boolean) => void} onFrame The first of a connection holds every bed.
 * @property {() => void} onChange
 */

export class Link {
  /** @type {"connecting" | "alive" | "lost" | "logged out"} */
  state = "connecting";
  #user;
  /** @type {WebSocket | null} */
  #socket = null;
  #askedMs = performance.now();
  #heardMs = performance.now();
  #retryMs = 0;

  /** @param {LinkUser} user */
  constructor(user) {
    this.#user = user;
    this.tick();
  }

  tick() {
    const nowMs = performance.now();
    if (nowMs - this.#heardMs > LOST_AFTER_MS) this.#lose();
    if (this.#socket && nowMs - this.#askedMs > GIVE_UP_AFTER_MS) this.#drop();
    if (!this.#socket && nowMs >= this.#retryMs) this.#connect();
  }

  #connect() {
    const socket = new WebSocket(new URL("api/live", location.href).href.replace(/^http/, "ws"));
    let first = true;
    const ask = () => {
      this.#askedMs = performance.now();
      socket.send(JSON.stringify(this.#user.wishes()));
    };
    socket.onopen = ask;
    socket.onclose = () => this.#drop();
    socket.onmessage = (message) => {
      this.#user.onFrame(JSON.parse(message.data), first);
      first = false;
      // A frame that was long on its way tells of the past.
      if (performance.now() - this.#askedMs < LOST_AFTER_MS) {
        this.#heardMs = performance.now();
        this.#become("alive");
      }
      ask();
    };
    this.#socket = socket;
    this.#askedMs = performance.now();
  }

  #drop() {
    if (this.#socket) {
      this.#socket.onopen = this.#socket.onclose = this.#socket.onmessage = null;
      this.#socket.close();
    }
    this.#socket = null;
    this.#retryMs = performance.now() + RETRY_MS;
    this.#lose();
    // A WebSocket does not tell why it was refused.
    get("session").catch((error) => {
      if (error instanceof ServerError && error.status === 401 && this.state === "lost") this.#become("logged out");
    });
  }

  #lose() {
    if (this.state !== "logged out") this.#become("lost");
  }

  /** @param {Link["state"]} state */
  #become(state) {
    if (state === this.state) return;
    this.state = state;
    this.#user.onChange();
  }
}
