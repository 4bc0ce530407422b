// The alarm tone: more and higher beeps for a higher priority, until it is acknowledged.

import { html, refresh } from "../dom.js";
import { live } from "../live.js";
import { say } from "../words.js";
import { icon } from "./icons.js";

const TONES = { high: [988, 3], medium: [740, 2], low: [554, 1], trouble: [392, 2] }; // Hz, beeps
const REPEAT_MS = 2500;

let audio = null;
let muted = false; // on purpose not remembered: the next shift starts with sound
let lastPlayed = -Infinity;

// A browser stays silent until the page has been touched.
for (const gesture of ["click", "keydown"]) {
  addEventListener(gesture, () => (audio ??= new AudioContext()).resume().then(refresh));
}
if (navigator.userActivation?.hasBeenActive) audio = new AudioContext();

const audible = () => !muted && audio?.state === "running";

function play([pitch, beeps]) {
  for (let beep = 0; beep < beeps; beep++) {
    const start = audio.currentTime + beep * 0.22;
    const tone = new OscillatorNode(audio, { type: "triangle", frequency: pitch });
    const volume = new GainNode(audio, { gain: 0 });
    volume.gain.setTargetAtTime(0.4, start, 0.005).setTargetAtTime(0, start + 0.13, 0.01);
    tone.connect(volume).connect(audio.destination);
    tone.start(start);
    tone.stop(start + 0.2);
  }
}

export function soundIfNeeded() {
  const unheard = live.status?.alarms.find((alarm) => !alarm.acknowledged && alarm.shelved_s == null);
  const tone = live.trouble ? TONES.trouble : TONES[unheard?.priority];
  if (!tone || !audible() || performance.now() - lastPlayed < REPEAT_MS) return;
  lastPlayed = performance.now();
  play(tone);
}

export function soundButton() {
  const label = () => (audible() ? say("Sound is on") : say("Sound is off"));
  const onclick = () => {
    muted = audible();
    refresh();
  };
  return html(
    "button",
    { onclick, "aria-label": label, title: label },
    icon(() => (audible() ? "sound" : "muted")),
    html("span.wide-only", { hidden: audible }, say("Sound is off")),
  );
}
