import { html } from "../dom.js";
import { decimalsFor, figure, number } from "../format.js";
import { live } from "../live.js";
import { say } from "../words.js";
import { gauge } from "./gauge.js";

/** From mg/Nm³ to the unit of the pollutant's limits. */
export const inOwnUnit = (pollutant, mg) => mg && mg * live.plant.pollutants[pollutant].per_mg;

/** A pollutant's running "half_hour" or "day": so far, where it is heading, and its limit. */
export function runningAverage(pollutant, period) {
  const read = (suffix) => () => inOwnUnit(pollutant, live.status.emissions[pollutant][period + suffix]);
  const [value, forecast, limit] = [read(""), read("_forecast"), read("_limit")()];
  const decimals = decimalsFor(limit ?? 10) || 1;
  const trouble = () => limit != null && (value() > limit ? "high" : forecast() > limit && "medium");
  const outlook = () =>
    trouble() === "high"
      ? say("over the limit, forecast")
      : trouble()
        ? say("heading over, to")
        : say("forecast");
  return html(
    "div.average",
    { "data-trouble": trouble, "data-period": period },
    html("span.muted", period === "day" ? say("Day") : say("Half-hour")),
    html("b", () => number(value(), decimals)),
    html(
      "span.outlook",
      outlook,
      " ",
      html("b", () => number(forecast(), decimals)),
    ),
    html("span.muted", limit == null ? say("no limit") : `≤ ${figure(limit)}`),
    limit != null && gauge({ scale: [0, limit * 1.15], fill: true, value, forecast, limits: [limit] }),
  );
}
