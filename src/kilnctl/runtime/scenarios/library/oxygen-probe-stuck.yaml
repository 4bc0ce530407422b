title: The O2 probe freezes on a healthy value; the operator is told
duration: 20m
events:
  - {at: 2m, fault: {signal: afterburner_o2, kind: stuck}}
expect:
  - {alarm: stuck.afterburner_o2, from: 2m, by: 20m}
  - {metric: seconds_below_850, at_most: 0}
