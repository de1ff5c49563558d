// Joins the parts of the page.

import { showAlarmBar } from "./alarm-bar.js";
import { ServerError, get, post } from "./api.js";
import { BedPanel } from "./bed.js";
import { acknowledge } from "./commands.js";
import { find, setText } from "./dom.js";
import { HistoryPanel } from "./history.js";
import { Link } from "./link.js";
import { Sound } from "./sound.js";
import { Ward } from "./ward.js";
import { PRIORITIES, timeOfDay } from "./words.js";

/** @import {Call, Frame, Session} from "./types.js" */

const RETRY_MS = 1000;
const LOSSES = {
  lost: { title: "Server lost: no bed is monitored here", text: "This page does not hear the station's server" },
  "logged out": { title: "Logged out: no bed is monitored here", text: "Reload the page to log in" },
};

class Station {
  #ward = new Ward();
  #history = new HistoryPanel();
  #session;
  #bed;
  #sound;
  #link;
  /** @type {Frame | null} */
  #frame = null;
  #opened = "";
  /** @type {string | null} */
  #historyOf = null;
  #lossSilencedUntilMs = 0;
  #drawnMs = 0;

  /** @param {Session} session */
  constructor(session) {
    this.#session = session;
    this.#bed = new BedPanel(session.role === "operator");
    this.#sound = new Sound(session.sounds, () => this.#show());
    this.#link = new Link({
      wishes: () => ({ traces: this.#ward.inSight(), opened: this.#opened, can_sound: !this.#sound.blocked }),
      onFrame: (frame, first) => {
        this.#frame = frame;
        this.#ward.update(frame, first);
        this.#show();
      },
      onChange: () => {
        this.#lossSilencedUntilMs = 0;
        this.#ward.setServed(this.#link.state === "alive");
        this.#show();
      },
    });
    new Worker("metronome.js").addEventListener("message", () => this.#tick());
    // In case the worker fails.
    setInterval(() => this.#tick(), RETRY_MS / 2);
    find("#test-sound").addEventListener("click", () => this.#sound.test());
    addEventListener("hashchange", () => this.#route());
    addEventListener("keydown", (event) => event.key === "Escape" && (location.hash = ""));
    this.#route();
    requestAnimationFrame((nowMs) => this.#draw(nowMs));
  }

  #tick() {
    this.#link.tick();
    setText(find("#clock"), timeOfDay(new Date()));
    if (this.#link.state !== "alive") this.#show();
    this.#sound.keepAlive();
  }

  #route() {
    const place = new URLSearchParams(location.hash.slice(1));
    const closed = this.#ward.tiles.get(this.#opened);
    [this.#opened, this.#historyOf] = [place.get("bed") ?? "", place.get("history")];
    find("#to-ward").ariaCurrent = this.#historyOf === null ? "page" : null;
    find("#to-history").ariaCurrent = this.#historyOf === null ? null : "page";
    this.#show();
    if (this.#opened) find("#bed-name").focus();
    else if (this.#historyOf === null) closed?.link.focus();
  }

  #show() {
    const tiles = [...this.#ward.tiles.values()];
    const loss = this.#loss();
    const wardCalls = loss ? [loss] : (this.#frame?.calls ?? []);
    // What a lost server last said is shown as it was, and the loss alone sounds.
    const bedCalls = loss
      ? []
      : tiles.flatMap(({ bed, glance }) => glance.calls.map((call) => ({ ...call, key: `${bed}/${call.key}` })));
    const sounding = [...wardCalls, ...bedCalls].filter((call) => call.sounds);
    const priority = PRIORITIES.find((each) => sounding.some((call) => call.priority === each));
    this.#sound.play(
      priority,
      sounding.filter((call) => call.priority === priority).map((call) => call.key),
    );
    find("#sound-blocked").hidden = !this.#sound.blocked;
    const title = `${priority ? `ALARM (${priority}) · ` : ""}${this.#session.ward} · Central station`;
    if (document.title !== title) document.title = title;
    const mayAcknowledge = loss || this.#session.role === "operator";
    showAlarmBar(wardCalls, tiles, mayAcknowledge ? (call) => this.#acknowledgeWardCall(call) : null);
    this.#bed.show(this.#ward.tiles.get(this.#opened), this.#frame?.detail ?? null);
    this.#history.show(this.#historyOf, loss ? -1 : (this.#frame?.revision ?? -1));
    document.body.classList.toggle("with-panel", this.#ward.tiles.has(this.#opened) || this.#historyOf !== null);
  }

  /** @returns {Call | null} */
  #loss() {
    const { state } = this.#link;
    if (state === "alive" || state === "connecting") return null;
    const acknowledged = performance.now() < this.#lossSilencedUntilMs;
    return {
      key: "server",
      name: "server_lost",
      priority: "high",
      ...LOSSES[state],
      acknowledged,
      sounds: !acknowledged,
    };
  }

  /** @param {Call} call */
  #acknowledgeWardCall(call) {
    if (call.key === "server") this.#lossSilencedUntilMs = performance.now() + 1000 * this.#session.reminder_s;
    else acknowledge("", [call]);
  }

  /** @param {number} nowMs */
  #draw(nowMs) {
    requestAnimationFrame((nextMs) => this.#draw(nextMs));
    this.#ward.draw((nowMs - this.#drawnMs) / 1000, this.#opened);
    this.#bed.draw();
    this.#drawnMs = nowMs;
  }
}

/** @returns {Promise<Session>} */
async function openSession() {
  for (;;) {
    try {
      return await get("session");
    } catch (error) {
      if (error instanceof ServerError && error.status === 401) location.replace("login.html");
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
}

/** Asks the browser neither to freeze the tab in the background nor to turn the screen off. It may refuse both. */
function stayAwake() {
  navigator.locks?.request("awake", { mode: "shared" }, () => new Promise(() => {}));
  const keepScreenOn = () => navigator.wakeLock?.request().catch(() => {});
  document.addEventListener("visibilitychange", keepScreenOn);
  keepScreenOn();
}

const session = await openSession();
document.body.dataset.role = session.role;
setText(find("#ward-name"), session.ward === "ecgd" ? "" : session.ward);
setText(find("#user"), session.logged_in ? `${session.name}${session.role === "viewer" ? " (viewer)" : ""}` : "");
find("#log-out").hidden = !session.logged_in;
find("#log-out").addEventListener("click", () => post("logout").finally(() => location.reload()));
stayAwake();
new Station(session);
