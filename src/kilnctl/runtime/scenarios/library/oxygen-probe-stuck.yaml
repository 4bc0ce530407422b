title: The O2 probe freezes on a healthy value; the operator is told
duration: 20m
events:
  - {at: 2m, fault: {signal: afterburner_o2, kind: stuck}}
expect:
  - {metric: alarms, at_least: 1}
  - {metric: seconds_below_850, at_most: 0}
