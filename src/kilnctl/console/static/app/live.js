// The plant as the server last described it, and whether that can still be believed.

import { address, get } from "./api.js";
import { refresh } from "./dom.js";

const SILENCE_MS = 3000;
const RETRY_MS = 1000;
const ROLES = ["viewer", "operator", "engineer"];

/** `trouble` is null while all is well, else "connection" or "controller". */
export const live = { plant: null, me: null, status: null, trouble: "connection", heardAt: null };

export const may = (role) => ROLES.indexOf(live.me.role) >= ROLES.indexOf(role);
export const declared = (name) => name in live.status.signals;
export const valueOf = (name) => live.status.signals[name]?.value ?? null;
export const now = () => Date.parse(live.status.time) / 1000;

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Follows the stream for ever. `changed` is called after each message and each change of `trouble`. */
export async function follow(changed) {
  const show = (trouble) => {
    live.trouble = trouble;
    changed();
    refresh();
  };
  for (;;) {
    const [me, plant] = await Promise.all([get("session"), get("plant")]);
    if (me.ok && plant.ok) {
      // The pages were drawn for another plant.yaml, or by another version.
      if (live.plant && JSON.stringify(live.plant) !== JSON.stringify(plant.body)) return location.reload();
      Object.assign(live, { me: me.body, plant: plant.body });
      await listen((status) => {
        if (status) Object.assign(live, { status, heardAt: Date.now() });
        show(status ? null : "controller");
      });
    }
    show("connection");
    await pause(RETRY_MS);
  }
}

/** Resolves when the stream breaks, falls silent, or runs so late that old values would pass for fresh. */
function listen(received) {
  return new Promise((resolve) => {
    const source = new EventSource(address("stream"));
    const end = () => {
      clearTimeout(silence);
      source.close();
      resolve();
    };
    let silence = setTimeout(end, SILENCE_MS);
    let quickest = Infinity;
    source.onerror = end;
    source.onmessage = (event) => {
      const { clock, status } = JSON.parse(event.data);
      const offset = performance.now() - clock * 1000;
      quickest = Math.min(quickest + 0.1, offset); // the small creep allows for clocks that drift apart
      if (offset - quickest > SILENCE_MS) return end();
      clearTimeout(silence);
      silence = setTimeout(end, SILENCE_MS);
      received(status);
    };
  });
}
