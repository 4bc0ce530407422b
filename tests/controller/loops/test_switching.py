"""A loop whose output is only on or off."""

import pytest

from kilnctl.controller.loops.loop import Loop
from kilnctl.controller.loops.switching import switched
from tests.support.bench import site


@pytest.mark.parametrize(
    ("name", "measurement", "manual", "mode", "from_off", "from_on"),
    [
        ("kiln_burner", 799.5, None, "auto", True, True),
        ("kiln_burner", 800, None, "auto", False, True),
        ("kiln_burner", 824.5, None, "auto", False, True),
        ("kiln_burner", 825, None, "auto", False, False),
        ("cooling", 800.5, None, "auto", True, True),
        ("cooling", 775, None, "auto", False, False),
        ("kiln_burner", None, None, "hold", False, True),
        ("cooling", None, None, "hold", True, True),
        ("cooling", 700, 50, "manual", True, True),
        ("cooling", None, 49.5, "manual", False, False),
    ],
)
def test_when_it_is_on(name, measurement, manual, mode, from_off, from_on):
    loop = Loop(name, site().tuning(name), "°C")
    loop.measurement, loop.manual, loop.override = measurement, manual, "of the last scan"
    assert [switched(loop, 800, 25, on) for on in (False, True)] == [from_off, from_on]
    assert (loop.mode, loop.target, loop.override) == (mode, 800, None)
