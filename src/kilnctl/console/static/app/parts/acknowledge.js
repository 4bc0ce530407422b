// An alarm must have been on show to be acknowledged. Alarms move up as others go, so the second half of a
// double click, or a finger already on its way, would otherwise take one that nobody has read.

import { refresh } from "../dom.js";
import { say } from "../words.js";
import { commandButton, sendAtOnce } from "./commands.js";

const ON_SHOW_MS = 1000;

/** One raising of an alarm. */
export const occurrence = ({ name, since }) => `${name} ${since}`;

/** A binding: whether what `shown` gives has stayed the same for long enough to be read. */
export function steady(shown) {
  let [last, since] = [undefined, 0];
  return () => {
    if (shown() !== last) {
      [last, since] = [shown(), performance.now()];
      setTimeout(refresh, ON_SHOW_MS + 20);
    }
    return performance.now() - since >= ON_SHOW_MS;
  };
}

/** `place` gives the alarm's row, where it has one. */
export function acknowledgeButton(alarm, place = () => 0) {
  const ready = steady(() => `${occurrence(alarm())} ${place()}`);
  const onclick = ({ detail }) => detail < 2 && sendAtOnce({ action: "ack", target: alarm().name });
  return commandButton(say("Acknowledge"), onclick, {
    enabled: ready,
    hidden: () => alarm().acknowledged,
    "data-acknowledge": true,
  });
}
