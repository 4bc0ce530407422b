"""Counts the sensors that are suspected on simulated plants whose sensors are all sound. The target is none.

Each run has a seed and a plant of its own, with constants 30 % off. Two runs in three are on a rough fire
with slow sensors, and the third on a smooth one. `--days 10` is the full count: about 15 minutes of CPU.
The floor is the same count with one O2 probe drifting, which must not be none on either fire.
A run is repeated by its `--seed`, `--site` and `--fire`, with `--days 0.01`.
"""

import argparse
import sys
from collections import Counter
from itertools import count, cycle
from random import Random

from kilnctl.config.reference import reference_config
from kilnctl.scenarios.lockstep import Lockstep
from kilnctl.simulator.changes import Constants
from kilnctl.simulator.simulation import Simulator
from kilnctl.vocabulary.commands import Command

MIDNIGHT = 1_799_971_200.0
HOURS = 2
FEEDS = (300, 500, 700, 850, 900)
TRIPS = (
    "exhaust_fan",
    "air_fan",
    "cooling_fan",
    "afterburner_burner",
    "secondary_air",
    "primary_air",
    "damper",
)
UPSETS = (
    {"waste": {"moisture": 68}, "for": "25m"},
    {"waste": {"moisture": 35}, "for": "25m"},
    {"steam_demand": 0, "for": "15m"},
    {"fault": {"equipment": "analyser", "kind": "calibrate"}, "for": "8m"},
    {"fault": {"equipment": "link", "kind": "cut"}, "for": "20s"},
    {"fault": {"equipment": "power", "kind": "trip"}, "for": "1m"},
    {"fault": {"equipment": "bypass", "kind": "trip"}, "for": "1m"},
    {"fault": {"equipment": "filter", "kind": "blocked"}, "for": "5m"},
    *(
        {"fault": {"equipment": name, "kind": kind}, "for": "4m"}
        for name in TRIPS
        for kind in ("trip", "jam")
    ),
)
FIRES = {"rough": {"roughness": 1.0, "sensor_lag": 4.0}, "smooth": {}}
MIX = ("rough", "rough", "smooth")  # no factor in common with the number of sites, so each site has each fire
# A name, the settings, and the choices of the reference plant.
SITES = (
    ("ram", [], {}),
    ("350 kg charges", ["control.charge=350"], {}),
    ("screw", [], {"feeder": "screw"}),
    ("baseline", ["control.strategy=baseline"], {}),
    ("minimal", [], {"minimal": True}),
    ("150 kg charges, baseline", ["control.charge=150", "control.strategy=baseline"], {}),
    ("interlocks only", ["control.mode=interlocks_only"], {}),
    ("cold start and shutdown", [], {}),
)


def suspicions(config, simulator, hours, events):
    """Each alarm that names a sensor as stuck or suspect. `events` are commands and changes, by second."""
    loop, events, found = Lockstep(config, simulator, MIDNIGHT), sorted(events.items()), []
    while simulator.time < hours * 3600:
        event = events.pop(0)[1] if events and events[0][0] <= simulator.time else None
        if isinstance(event, dict):
            simulator.apply(event)
        step = loop.scan(Command("1", event)) if isinstance(event, str) else loop.scan()
        found += [
            f"{simulator.time:.0f} s, with {simulator.faults() or 'no upset'}: {told.text}"
            for told in step.events
            if told.subject.startswith(("stuck", "suspect")) and told.data.get("change") == "raised"
        ]
    return found


def sound_run(seed, site, fire):
    random, (name, settings, choices) = Random(seed), site
    feed, cold = random.choice(FEEDS), name.startswith("cold")
    config = reference_config([f"control.feed_rate={feed}", *settings], **choices)
    off = {key: random.choice((0.7, 1.3)) for key in ("release_rate", "fan_lag", "wall_mass")}
    constants = Constants(**off, **FIRES[fire])
    simulator = Simulator(config, seed=seed, start="cold" if cold else "hot", constants=constants)
    events = {3: "start"}
    if cold:
        events[5 * 3600] = "stop"
    else:
        for hour in range(HOURS):
            at = 3600 * hour + random.randrange(200, 2400)
            events |= {at: random.choice(UPSETS), at + 600: "reset", at + 605: "start"}
    hours = 8 if cold else HOURS
    return f"seed {seed}, {name}, {fire}, {feed} kg/h", hours, suspicions(config, simulator, hours, events)


def drifting_run(fire):
    config, drift = reference_config(), {"fault": {"signal": "afterburner_o2", "kind": "drift", "value": 0.3}}
    simulator = Simulator(config, constants=Constants(**FIRES[fire]))
    return suspicions(config, simulator, 0.4, {3: "start", 300: drift})


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=float, default=1.0)
    parser.add_argument("--seed", type=int, default=31000, help="of the first run")
    parser.add_argument("--fire", choices=list(FIRES), help="both unless told")
    parser.add_argument(
        "--site", action="append", choices=[site[0] for site in SITES], help="all unless told"
    )
    args = parser.parse_args()
    sites = [site for site in SITES if not args.site or site[0] in args.site]
    fires = [args.fire] if args.fire else MIX
    floors = {fire: len(drifting_run(fire)) for fire in dict.fromkeys(fires)}
    for fire, floor in floors.items():
        print(f"Simulated, with a drifting O2 probe on the {fire} fire: {floor} suspected")
    hours_on, false = Counter(), 0
    for seed, site, fire in zip(count(args.seed), cycle(sites), cycle(fires)):
        if hours_on.total() >= 24 * args.days:
            break
        label, hours, found = sound_run(seed, site, fire)
        hours_on[fire] += hours
        false += len(found)
        print(
            f"{hours_on.total():4} h  {label}: {len(found) or 'none'}", *found, sep="\n        ", flush=True
        )
    print(
        f"{false} false suspicions in {hours_on.total() / 24:.1f} simulated days, "
        f"{hours_on['rough'] / 24:.1f} of them on the rough fire (target: 0)"
    )
    return int(false > 0 or not all(floors.values()))


if __name__ == "__main__":
    sys.exit(main())
