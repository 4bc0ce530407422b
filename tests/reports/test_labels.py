"""People read labels in a report, and programs read names."""

import json
import re
from dataclasses import replace

from kilnctl.config.reference import reference_config
from kilnctl.plant.catalogue import CATALOGUE
from kilnctl.reports.build import build_report
from kilnctl.reports.layout import lay_out
from kilnctl.reports.model import Interval
from kilnctl.reports.views import render
from kilnctl.vocabulary.messages import say
from tests.support.emissions import write
from tests.support.history import MONDAY

DOOR = 'logic.interlocks.door_2={stops_when: "kiln_temp > 5000", returns: reset, label: Ash door open}'


def test_own_interlocks_and_signals_have_their_labels_for_people_only(store):
    write(store, stack_co=[500, 501] * 24)
    report = build_report(store, reference_config([DOOR]), None, None)
    cause = say("{request} is on, and {running} shows nothing", request="drum_run", running="feeder_running")
    report = replace(
        report,
        stops=[Interval(MONDAY, MONDAY + 60, "door_2")],
        exceedances=[replace(report.exceedances[0], cause=cause)],
    )
    cells = [str(cell) for table in lay_out(report).tables() for row in table.rows for cell in row.cells]
    assert "Ash door open" in cells
    assert CATALOGUE["bypass_open"].label in " ".join(cells)
    assert [name for name in re.findall(r"\w+_\w+", " ".join(cells)) if name in CATALOGUE] == []
    document = json.loads(render(report, "json"))
    assert (document["stops"][0]["text"], document["exceedances"][0]["cause"]) == ("door_2", cause)
    assert "labels" not in document
    assert b"bypass_open" in render(report, "csv")
