title: The afterburner's burner fails when it is needed; no waste goes in below 850 °C
duration: 40m
feed: 500
needs: [afterburner_burner]
events:
  - {at: 0, waste: {moisture: 75}}
  - {at: 2m, fault: {equipment: afterburner_burner, kind: trip}}
  - {at: 2m, fault: {equipment: kiln_burner, kind: trip}}
expect:
  - {permit: true, from: 90s, to: 2m}
  - {signal: afterburner_temp, at_most: 850, by: 35m}
  - {tripped: low_temperature, by: 35m}
  - {permit: false, from: 35m}
  - {metric: kg_charged_out_of_limits, at_most: 40}  # one stroke, begun before the thermocouples follow
