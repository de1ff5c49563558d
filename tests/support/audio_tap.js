// Runs ahead of the page, and notes each pulse in the samples that reach the audio graph's destination.
(() => {
  const tap = (window.tap = { pulses: [], nowS: 0, loudS: -1 });
  const listener = `registerProcessor("tap", class extends AudioWorkletProcessor {
    pulse = null;
    loudS = -1;
    blocks = 0;
    process([[samples = []]]) {
      const peak = samples.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
      if (peak > 0.001) {
        this.pulse ??= { startS: currentTime, peak };
        this.pulse.peak = Math.max(this.pulse.peak, peak);
        this.loudS = this.pulse.endS = currentTime;
      }
      const ended = peak > 0.001 ? null : this.pulse;
      if (ended) this.pulse = null;
      if (ended || this.blocks++ % 32 === 0) this.port.postMessage({ ended, nowS: currentTime, loudS: this.loudS });
      return true;
    }
  })`;
  const connect = AudioNode.prototype.connect;
  let mix = null;
  AudioNode.prototype.connect = function (target, ...rest) {
    if (target instanceof AudioDestinationNode) {
      if (!mix) {
        const { context } = this;
        [mix, tap.context] = [new GainNode(context), context];
        context.audioWorklet.addModule(URL.createObjectURL(new Blob([listener], { type: "text/javascript" }))).then(() => {
          const node = new AudioWorkletNode(context, "tap");
          node.port.onmessage = ({ data: { ended, nowS, loudS } }) => {
            Object.assign(tap, { nowS, loudS });
            if (ended) tap.pulses.push(ended);
          };
          connect.call(connect.call(mix, node), target);
        });
      }
      connect.call(this, mix);
    }
    return connect.call(this, target, ...rest);
  };
})();
