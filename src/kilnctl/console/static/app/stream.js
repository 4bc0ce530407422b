// The live stream. A browser allows only six connections to a server, and six windows with a stream each
// would leave none for a command. So one window holds the stream, and passes it on to the others.

import { address } from "./api.js";
import { language } from "./words.js";

const SILENCE_MS = 3000;
const CHECK_MS = 250;
const CHECKS_MISSED = 3; // so that a page that was merely busy can first catch up with its messages

const windows = new BroadcastChannel(`stream ${language}`);

/** Holds the stream whenever it is this window's turn, until `ending` aborts. */
async function relay(ending, steal, heard) {
  while (!ending.signal.aborted) {
    let source = null;
    const hold = () =>
      new Promise((release) => {
        if (ending.signal.aborted) return release();
        ending.signal.addEventListener("abort", release);
        source = new EventSource(address("stream"));
        source.onerror = () => ending.abort();
        source.onmessage = ({ data }) => (windows.postMessage(data), heard(data));
      });
    const turn =
      navigator.locks?.request(windows.name, steal ? { steal } : { signal: ending.signal }, hold) ?? hold();
    await turn.catch(() => {}); // the wait was called off, or another window took over
    source?.close();
    steal = false;
  }
}

/**
 * Resolves when the stream breaks, falls silent, or runs so late that old values would pass for fresh.
 * With `takeOver` this window does not wait for its turn, since the holder may be the one that is stuck.
 */
export async function listen(takeOver, received) {
  const ending = new AbortController();
  let [heardAt, missed, quickest] = [Date.now(), 0, Infinity];
  const heard = (data) => {
    const { clock, status } = JSON.parse(data);
    const offset = performance.now() - clock * 1000;
    quickest = Math.min(quickest + 0.1, offset); // the small creep allows for clocks that drift apart
    if (offset - quickest > SILENCE_MS) return;
    [heardAt, missed] = [Date.now(), 0];
    received(status, clock);
  };
  const check = () =>
    ++missed >= CHECKS_MISSED && Math.abs(Date.now() - heardAt) > SILENCE_MS && ending.abort();
  const watchdog = setInterval(check, CHECK_MS);
  windows.onmessage = ({ data }) => heard(data);
  await relay(ending, takeOver, heard);
  windows.onmessage = null;
  clearInterval(watchdog);
}
