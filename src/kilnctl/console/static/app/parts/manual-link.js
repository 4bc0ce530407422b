import { html } from "../dom.js";
import { say } from "../words.js";
import { icon } from "./icons.js";

/** To the place in the manual that explains the alarm of this name. */
export function manualLink(name) {
  const label = say("This alarm in the manual");
  return html(
    "a.button.quiet.to-manual",
    { href: `#/manual?${new URLSearchParams({ alarm: name })}`, "aria-label": label, title: label },
    icon("manual"),
  );
}
