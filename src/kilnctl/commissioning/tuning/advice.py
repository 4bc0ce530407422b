"""What `kilnctl tune` says about a step test."""

from typing import Any

from kilnctl.commissioning.tuning.fit import Fit, propose
from kilnctl.config.loops import measured_definition
from kilnctl.config.model import Config

_LEAST_EXPLAINED = 0.6


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def advise(config: Config, loop: str, model: Fit, response_s: float | None = None) -> dict[str, Any]:
    """The command's JSON. It holds a proposal, or the reason for having none."""
    problem = None
    if model.explained < _LEAST_EXPLAINED:
        problem = (
            f"The steps explain only {model.explained:.0%} of what the measurement did. "
            "Make larger steps, or several up and down, while the plant is steady."
        )
    elif model.gain * config.wiring_of(loop).sign > 0:
        problem = (
            f"The measurement {'rose' if model.gain > 0 else 'fell'} when the output rose, and this loop "
            "needs the opposite. Check the actuator's direction, and that the loop was in manual."
        )
    proposed = None
    if not problem:
        best = propose(model, config.scan, response_s)
        proposed = {
            "gain": _rounded(best.gain),
            "integral_s": _rounded(best.integral_s),
            "derivative_s": 0.0,
            "response_s": _rounded(best.response_s),
        }
    now = config.tuning(loop)
    return {
        "loop": loop,
        "unit": measured_definition(config, loop).unit,
        "model": {
            "gain": _rounded(model.gain) if model.settles else None,
            "lag_s": _rounded(model.lag_s) if model.settles else None,
            "slope": _rounded(model.gain / model.lag_s),
            "dead_time_s": round(model.dead_s, 1),
            "explained": round(model.explained, 3),
        },
        "configured": {"gain": now.gain, "integral_s": now.integral, "derivative_s": now.derivative},
        "proposed": proposed,
        "problem": problem,
    }


def describe_model(advice: dict[str, Any]) -> str:
    model, unit = advice["model"], advice["unit"]
    if model["gain"] is None:
        shape = f"Does not settle: ramps {model['slope']:g} {unit} a second for each % of output"
    else:
        shape = f"Gain {model['gain']:g} {unit} for each % of output, lag {model['lag_s']:g} s"
    return f"{shape}, dead time {model['dead_time_s']:g} s. The steps explain {model['explained']:.0%}."


def describe_proposal(advice: dict[str, Any], section: str = "control") -> str:
    if not (new := advice["proposed"]):
        return f"No proposal. {advice['problem']}"
    old = advice["configured"]
    return (
        f"plant.yaml has gain {old['gain']:g}, integral {old['integral_s']:g}s.\n"
        f"Proposed by SIMC, for a response in {new['response_s']:g} s. Nothing has been changed:\n\n"
        f"{section}:\n  loops:\n"
        f"    {advice['loop']}: {{ gain: {new['gain']:g}, integral: {new['integral_s']:g}s, derivative: 0s }}"
    )
