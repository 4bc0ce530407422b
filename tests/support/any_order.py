"""Seeded stories of faults, commands, reloads, restarts and clock steps, played on the simulated plant."""

from functools import cache
from random import Random
from typing import NamedTuple

import yaml

from kilnctl.config.reference import reference_text
from kilnctl.config.site import parse_config
from kilnctl.controller.loops.bank import Loops
from kilnctl.plant.catalogue import CATALOGUE, THERMOCOUPLES
from kilnctl.plant.handshake import HOLDS
from kilnctl.scenarios.lockstep import Lockstep
from kilnctl.simulator.chambers import Chamber
from kilnctl.simulator.changes import EQUIPMENT_FAULTS, Constants
from kilnctl.simulator.simulation import Simulator
from tests.support.bench import command
from tests.support.safety_rules import Lie, Rules

# By name: the reference plant's variant, the signals that it lacks, and its modes, from the first on.
SITES = {
    "ram": ({}, (), ("full",)),
    "screw": ({"feeder": "screw"}, (), ("full",)),
    "minimal": ({"minimal": True}, (), ("full",)),
    "interlocks only": ({}, (), ("interlocks_only", "full")),
    "two thermocouples": ({}, THERMOCOUPLES[2:], ("full",)),
    "no kiln_temp": (
        {},
        ("kiln_temp", "kiln_burner_run", "kiln_burner_rate", "kiln_burner_flame"),
        ("full",),
    ),
    "no holds": ({}, HOLDS, ("full",)),
}
LENGTH_S = 1200
_RECOVERY_S = 3600  # enough for a half-hour over its limit to end
# Light linings and short times, so that a story has room for a start-up and a shutdown.
_WALL_MASS = 0.2
_QUICK = (
    "sequence.purge=40s",
    "sequence.warm_up_rate=10000",
    "sequence.cool_down_rate=6000",
    "sequence.shutdown_after=10m",
    "control.burn_out=5m",
    "control.drum_rest=100s",
    "interlocks.recovery=10s",
    # A fire so small that the afterburner needs its burner
    "plant.moisture=72",
    "control.feed_rate=400",
    "control.charge=15",
)
_STARTS_C = {"hot": None, "warm": 600.0, "cold": 20.0}
_GRAVE = ("emergency_stop", "exhaust_fan", "feedwater", "afterburner_burner", "air_fan", "link", "drum")
_TELLING = (
    *THERMOCOUPLES,
    *("afterburner_o2", "flue_flow", "kiln_temp", "kiln_draught", "boiler_level", "steam_pressure"),
    *("exhaust_fan_running", "exhaust_fan_speed", "emergency_stop_ok", "feeder_running", "bypass_open"),
)
_FUTILE = ("set interlocks.low_temperature.limit 0", "shelve low_temperature 1h", "release", "ack")
CHILL = ((5, "say", "set secondary_air.mode manual"), (6, "say", "set secondary_air.output 70"))


class Story(NamedTuple):
    site: str
    start: str
    seed: int
    steps: tuple  # (second, the name of a method of Play, its arguments...)
    length_s: float = LENGTH_S


@cache
def site_config(site, mode):
    choices, lacking, _ = SITES[site]
    plain = yaml.safe_load(reference_text(**choices))
    plain["signals"] = {name: signal for name, signal in plain["signals"].items() if name not in lacking}
    return parse_config(yaml.safe_dump(plain), [*_QUICK, f"control.mode={mode}"])


def draw(seed):
    """The sites take turns. Whatever is drawn may overlap with anything else."""
    random, site = Random(seed), list(SITES)[seed % len(SITES)]
    start = random.choice(("hot", "hot", "hot", "warm", "cold"))
    steps = [(3, "say", "start")] if random.random() < 0.8 else []
    steps += _episode(random, site)
    second, pace_s = 0, random.choice((15, 30, 60))
    while (second := second + round(random.expovariate(1 / pace_s))) < LENGTH_S:
        steps += [(second + after_s, *step) for after_s, *step in _episode(random, site)]
    return Story(site, start, seed, tuple(sorted(steps, key=lambda step: step[0])))


def _episode(random, site):
    pick, modes = random.choice, SITES[site][2]
    config, lasting_s = site_config(site, "full"), pick((0.5, 1.5, 4, 15, 40, 40, 120, 120, 400))
    kinds = {"operator": 6, "stop": 1, "equipment": 4, "sensor": 3, "manual": 2, "setting": 1, "restart": 2}
    kinds |= {"reload": len(modes), "power": 0.5, "clock": 1, "waste": 1}
    match random.choices(list(kinds), list(kinds.values()))[0]:
        case "operator":
            lines = pick((["reset"], ["start"], ["reset", "start"], ["reset", "start"], ["start", "reset"]))
            return [(2 * index, "say", line) for index, line in enumerate(lines)]
        case "stop":
            return [(0, "say", "stop")]
        case "equipment":
            name = pick(pick((_GRAVE, [name for name in EQUIPMENT_FAULTS if name != "power"])))
            # People and programs are most likely to act when something has just failed.
            sequel = _episode(random, site) if random.random() < 0.7 else []
            delay_s = pick((1, 10, 30))
            later = [(delay_s + after_s, *step) for after_s, *step in sequel]
            return [(0, "fail", name, pick(EQUIPMENT_FAULTS[name]), lasting_s), *later]
        case "sensor":
            inputs = [name for name in config.signals if CATALOGUE[name].direction == "in"]
            name = pick(pick(([name for name in inputs if name in _TELLING],) * 2 + (inputs,)))
            low, high = config.definitions[name].range
            if config.definitions[name].kind == "contact":
                return [(0, "lie", name, "stuck", pick((0, 1)), lasting_s)]
            lies = [("open", None), ("stuck", None), ("stuck", low), ("stuck", high)]
            lies += [("drift", pick((-0.1, 0.1)) * (high - low)), ("noisy", None)]
            return [(0, "lie", name, *pick(lies), lasting_s)]
        case "manual" if loops := [
            name for name, loop in Loops(config).loops.items() if not loop.wiring.serves
        ]:
            name = pick([*loops, *["afterburner_burner"] * 5])
            output = pick((config.control.loops[name].low, config.control.loops[name].high))
            lines = ((0, "mode manual"), (1, f"output {output}"), (pick((60, 200, 600)), "mode auto"))
            steps = [(after_s, "say", f"set {name}.{line}") for after_s, line in lines]
            return [*steps, *pick(((), CHILL))]
        case "setting":
            feed = f"set feed_rate {pick((0, 300, 1000))}"
            return [(0, "say", pick((feed, feed, "prove low_oxygen", "prove emergency_stop", *_FUTILE)))]
        case "restart":
            return [
                (0, "leave", pick((True, False))),
                (lasting_s, "come_back", random.random() < 0.75, pick(modes)),
            ]
        case "reload":
            return [(0, "reload", pick(modes))]
        case "power":
            with_kilnctl = [(0, "leave", False), (lasting_s + 20, "come_back", True, pick(modes))]
            return [(0, "fail", "power", "trip", lasting_s), *pick(([], with_kilnctl))]
        case "clock":
            return [(0, "step_clock", pick((-1, 1)) * pick((2, 200, 3600, 1e8)))]
        case _:
            return [(0, "change", pick(({"waste": {"moisture": pick((25, 75))}}, {"steam_demand": 0})), 400)]


class Play:
    """Plays a story, and has the rules judge every step of it."""

    def __init__(self, story):
        self.story = story
        config = site_config(story.site, SITES[story.site][2][0])
        temp_c = _STARTS_C[story.start]
        simulator = self.simulator = Simulator(
            config,
            start="cold" if temp_c else "hot",
            seed=story.seed,
            constants=Constants(wall_mass=_WALL_MASS),
        )
        if temp_c:
            model = simulator.plant
            model.kiln = Chamber(6000 * _WALL_MASS, temp_c)
            model.afterburner = Chamber(7000 * _WALL_MASS, temp_c)
        self.plant = Lockstep(config, simulator, 1.8e9)
        self.rules = Rules(self.plant, burning=not temp_c)
        self.second = 0.0
        self._commands = []
        if temp_c:  # the sensors catch up
            self.leave(False)
            self.wait(30)
            self.come_back(False, config.control.mode)
            self.second = 0.0

    def run(self):
        for second, action, *arguments in self.story.steps:
            if second < self.story.length_s:
                self.wait(second - self.second)
                getattr(self, action)(*arguments)
        self.wait(self.story.length_s - self.second)
        return self.rules.seen

    def recover(self):
        """Mends everything, and has an operator do what it takes. Returns what still keeps the permit off."""
        self.simulator.clear_faults()
        self.rules.lie = Lie()
        self.come_back(True, "full")
        self.reload("full")
        for name in self.plant.controller.status()["settings"]:
            if name.endswith(".mode"):
                self.say(f"set {name} auto")
        self.say("set feed_rate 500")
        for _ in range(_RECOVERY_S // 30):
            for alarm in self.plant.controller.status()["alarms"]:
                if alarm["active"] and alarm["name"].startswith("suspect."):  # as its advice says
                    self.say(f"reset {alarm['name'].removeprefix('suspect.')}")
            self.say("reset")
            self.say("start")
            permitted = self.rules.seen[1, "permitted"]
            self.wait(30)
            status, true = self.plant.controller.status(), self.rules.true
            # A warm-up that is under way is not waited for.
            warming = status["state"] == "warm_up" and true["gas_flow"] and true["afterburner_temp"] < 800
            if warming or self.rules.seen[1, "permitted"] > permitted:
                return None
        return status["state"], status["blocked_by"]

    def wait(self, seconds):
        for _ in range(round(seconds / self.plant.step_s)):
            commands, self._commands = self._commands, []
            self.rules.judge(commands, self.plant.scan(*commands))
            self.second += self.plant.step_s

    def say(self, line):
        self._commands.append(command(line, "engineer", "a test"))

    def change(self, change, lasting_s):
        self.simulator.apply(change | {"for": f"{lasting_s}s"})

    def fail(self, equipment, kind, lasting_s):
        self.change({"fault": {"equipment": equipment, "kind": kind}}, lasting_s)

    def lie(self, signal, kind, value, lasting_s):
        """One sensor at a time."""
        if self.simulator.time >= self.rules.lie.until:
            self.change({"fault": {"signal": signal, "kind": kind, "value": value}}, lasting_s)
            self.rules.lied(signal, kind, lasting_s)

    def leave(self, cleanly):
        self.plant.leave(cleanly=cleanly)

    def come_back(self, saved, mode):
        if self.plant.away:
            self.plant.come_back(saved=saved, config=site_config(self.story.site, mode))
            self.rules.restarted(saved)

    def reload(self, mode):
        if not self.plant.away:
            self.plant.reload(site_config(self.story.site, mode))

    def step_clock(self, seconds):
        self.plant.step_clock(seconds)


def broken_rule(story):
    """What the rules say against the story, if anything."""
    try:
        Play(story).run()
    except AssertionError as violation:
        return str(violation)
    return None


def shortened(story):
    """The story without every step that the same rule is broken without."""
    rule = broken_rule(story).partition(":")[0]
    size = len(story.steps)
    while size := size // 2:
        for first in reversed(range(0, len(story.steps), size)):
            shorter = story._replace(steps=story.steps[:first] + story.steps[first + size :])
            if (broken_rule(shorter) or "").partition(":")[0] == rule:
                story = shorter
    return story
