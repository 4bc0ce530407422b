import { html } from "../dom.js";
import { along } from "./signals.js";

/**
 * A value on a bar with its normal band and limits. `value`, `setpoint` and `forecast` are bindings;
 * with `fill` the bar fills up to the value. The figures always stand beside it, so it is hidden from readers.
 */
export function gauge({ scale, value, normal, limits = [], setpoint, forecast, fill = false }) {
  const place = (kind, source) =>
    html(`i.${kind}`, { "--at": () => along(source() ?? 0, scale), hidden: () => source() == null });
  return html(
    "div.gauge",
    { "aria-hidden": true },
    normal && html("i.normal", { "--from": along(normal[0], scale), "--at": along(normal[1], scale) }),
    forecast && place("forecast", forecast),
    fill && place("fill", value),
    limits.map((limit) => html("i.limit", { "--at": along(limit, scale) })),
    setpoint && place("setpoint", setpoint),
    !fill && place("pointer", value),
  );
}
