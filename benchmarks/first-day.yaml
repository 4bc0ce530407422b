title: From cold, a whole day within the limits, on a rough fire with slow sensors
start: cold
duration: 24h
plant: {roughness: 1, sensor_lag: 4}
expect:
  - {state: running, from: 9h30m}
  - {metric: feed_stops, at_most: 0}
  - {metric: kg_charged_out_of_limits, at_most: 0}
  - {metric: seconds_too_cold, at_most: 0}
  - {metric: seconds_below_6_o2, at_most: 0}
  - {metric: seconds_below_2s, at_most: 0}
  - {metric: co_half_hour_max, at_most: 100}
