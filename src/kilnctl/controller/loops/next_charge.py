"""What the status says of the next charge."""

from kilnctl.controller.loops.full import FullStrategy
from kilnctl.controller.loops.situation import Stroke
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.status import NextChargeStatus

_DUE = say("It is not yet due at this feed rate.")
_WEIGHING = say("It is being weighed.")
_SURGE = say("The fire is in a surge, and has no room for the charge's steam and flare.")
_APART = say("It is too soon after the last charge.")
_TOO_MUCH = say("This feed rate is too high for the afterburner, even in light charges.")


def next_charge(stroke: Stroke, kg_h: float, full: FullStrategy | None) -> NextChargeStatus:
    """`kg_h` is the operator's rate: heavy charges lower the rate allowed, which would hide them."""
    in_s: float | None = stroke.in_s
    why = _WEIGHING if stroke.step == "weighing" else _DUE if in_s else None
    bed_kg = heaviest_kg = warning = None
    if full and (fit := full.timing.fit()):
        timing, bed = full.timing, full.fire.bed
        in_s, bed_kg = timing.charge_in_s(stroke), round(bed.wet_kg + bed.dry_kg, 1)
        if timing.fits_in_s >= in_s > 0:
            why = say(
                "About {bed_kg:.0f} kg in the bed has yet to burn, and leaves no room for {kg:.0f} kg more.",
                bed_kg=bed_kg,
                kg=stroke.kg,
            )
        elif timing.apart_in_s >= in_s > 0:
            why = _APART
        elif timing.surging and stroke.step == "weighed":
            in_s, why = None, _SURGE
        if kg_h and (heaviest_kg := fit.heaviest(kg_h)) is None:
            warning = _TOO_MUCH if fit.in_a_row(kg_h / 3600, kg_h) > fit.capacity else None
        elif heaviest_kg and fit.in_a_row(stroke.kg, kg_h) > fit.capacity:
            warning = say(
                "Charges of {kg:.0f} kg are too heavy for this feed rate. About {most:.0f} kg would fit.",
                kg=stroke.kg,
                most=heaviest_kg,
            )
    return {
        "kg": round(stroke.kg, 1),
        "in_s": in_s and round(in_s, 1),
        "why": why,
        "bed_kg": bed_kg,
        "heaviest_kg": heaviest_kg and round(heaviest_kg, 1),
        "warning": warning,
    }
