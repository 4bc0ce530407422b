"""Templates that the source no longer has, and stored events still do. They stay in the catalogues."""

EARLIER_SENTENCES = (
    "A stroke times out, limit switches disagree, or the load is too heavy",
    "Charging has been permitted for {time}, and feeder_running has not come on",
    "Charging is permitted, and feeder_running stays off",
    "Exactly the same value for {time} while waste burns",
    "Give start to go on charging, or stop to burn the waste out and cool down.",
    "It stands at {value} {unit}",
    "The interlocks still trust it. Compare it with others, and give stop if in doubt.",
    "The day of {label} is heading for {forecast:.4g} mg/Nm³, above {limit:g}",
    "The half-hour of {label} is heading for {forecast:.4g} mg/Nm³, above {limit:g}",
    "The purge waits for the fan, the draught and the PLC's grant of the loops.",
    "air_fan_running is on, but the air flows show no fan",
    "control_granted stays off",
    "drum_turning stays on while the drum is told to rest",
    "feeder_running disagrees with the ram and the weigher, or with the screw",
    "feeder_running stays off while waste goes in",
    "feeder_running stays on while the feeder stands still",
    "not a number",
    "{label} is {value} {unit}, above {limit:g}",
    "{label} is {value} {unit}, below {limit:g}",
    "{name} is shelved.",
)
