title: The filter's bags blind; charging stops and stays stopped
duration: 10m
needs: [filter]
events:
  - {at: 2m, fault: {equipment: filter, kind: blocked}, for: 3m}
expect:
  - {permit: true, from: 90s, to: 2m}
  - {tripped: filter, by: 5m30s}
  - {permit: false, from: 5m30s}
