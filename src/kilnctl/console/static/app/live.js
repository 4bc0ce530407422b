// The plant as the server last described it, and whether that can still be believed.

import { get } from "./api.js";
import { refresh } from "./dom.js";
import { listen } from "./stream.js";

const RETRY_MS = 1000;
const ROLE_CHECK_MS = 5000;
const ROLES = ["viewer", "operator", "engineer"];

/** `trouble` is null while all is well, else "connection", "controller" or "session". */
export const live = {
  plant: null,
  me: null,
  status: null,
  clock: null,
  trouble: "connection",
  heardAt: null,
};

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
  // The stream outlives a change of role, and a session's fall to view-only.
  setInterval(async () => {
    const me = !live.trouble && !live.plant.demo && (await get("session"));
    if (me.ok) live.me = me.body;
  }, ROLE_CHECK_MS);
  for (let again = false; ; again = true) {
    const [me, plant] = await Promise.all([get("session"), get("plant")]);
    if (me.ok && plant.ok) {
      // The pages were drawn for another plant.yaml, or by another version.
      if (live.plant && JSON.stringify(live.plant) !== JSON.stringify(plant.body)) return location.reload();
      Object.assign(live, { me: me.body, plant: plant.body });
      await listen(again, (status, clock) => {
        if (status) Object.assign(live, { status, clock, heardAt: Date.now() });
        show(status ? null : "controller");
      });
    }
    show(me.status === 401 ? "session" : "connection");
    await pause(RETRY_MS);
  }
}
