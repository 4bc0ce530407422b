title: One thermocouple drifts far down; it is outvoted, and the operator is told
duration: 12m
events:
  - {at: 2m, fault: {signal: afterburner_temp_c, kind: drift, value: -20}}
expect:
  - {tripped: low_temperature, never: true}
  - {permit: true, from: 90s}
  - {metric: alarms, at_least: 1}
  - {signal: afterburner_temp, at_least: 850, at_most: 1000}
