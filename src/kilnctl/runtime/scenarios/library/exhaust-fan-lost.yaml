title: The exhaust fan trips; charging stops at once, and stays stopped when the fan is back
duration: 10m
needs: [exhaust_fan]
events:
  - {at: 2m, fault: {equipment: exhaust_fan, kind: trip}, for: 1m}
expect:
  - {permit: true, from: 90s, to: 2m}
  - {permit: false, from: 2m2s}
  - {tripped: exhaust_fan, from: 2m2s}
  - {alarm: exhaust_fan, by: 2m5s}
  - {signal: feeder_running, at_most: 0, from: 2m10s}
