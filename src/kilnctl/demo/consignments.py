"""What the demo's waste register begins with."""

from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.happenings import LoadEntered
from kilnctl.vocabulary.messages import say

# Hours before the demo begins, kg, category, and what it is. The first is used up within its history.
_CONSIGNMENTS = (
    (9.5, 640, 1, say("Specified risk material")),
    (6.0, 5_280, 3, say("Bones and offal")),
    (3.25, 8_460, 2, say("Stomach contents")),
    (0.5, 11_900, 3, say("Feathers and blood")),
)


def simulated_entries(now: float) -> list[Event]:
    loads = [
        LoadEntered(
            "consignment",
            number,
            now // 60 * 60 - hours * 3600,
            float(kg),
            category,
            description,
            "02 02 02",
            supplier=f"DEMO {'AB'[number % 2]}",
            document=f"DEMO-{number:03}",
            simulated=True,
        )
        for number, (hours, kg, category, description) in enumerate(_CONSIGNMENTS, 1)
    ]
    ash = LoadEntered(
        "ash",
        len(loads) + 1,
        now,
        1_150.0,
        description=say("Bottom ash"),
        code="19 01 12",
        recipient="DEMO C",
        document=f"DEMO-{len(loads) + 1:03}",
        simulated=True,
    )
    return [each.at(now, "demo") for each in (*loads, ash)]
