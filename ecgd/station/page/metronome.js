// A worker. Browsers slow the timers of a hidden tab to one a minute, and leave those of its workers alone.

const TICK_MS = 200;

setInterval(() => postMessage(null), TICK_MS);
