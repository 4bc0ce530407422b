import { html } from "../dom.js";
import { decimalsFor, figure, number } from "../format.js";
import { live } from "../live.js";
import { gauge } from "./gauge.js";

/** A pollutant's running "half_hour" or "day": so far, where it is heading, and its limit. */
export function runningAverage(pollutant, period) {
  const read = (suffix) => () => live.status.emissions[pollutant][period + suffix];
  const [value, forecast, limit] = [read(""), read("_forecast"), read("_limit")()];
  const decimals = decimalsFor(limit ?? 10) || 1;
  const trouble = () => limit != null && (value() > limit ? "high" : forecast() > limit && "medium");
  const outlook = () =>
    trouble() === "high" ? "over the limit, forecast" : trouble() ? "heading over, to" : "forecast";
  return html(
    "div.average",
    { "data-trouble": trouble, "data-period": period },
    html("span.muted", period === "day" ? "Day" : "Half-hour"),
    html("b", () => number(value(), decimals)),
    html(
      "span.outlook",
      outlook,
      " ",
      html("b", () => number(forecast(), decimals)),
    ),
    html("span.muted", limit == null ? "no limit" : `≤ ${figure(limit)}`),
    limit != null && gauge({ scale: [0, limit * 1.15], fill: true, value, forecast, limits: [limit] }),
  );
}
