"""The waste register in a report, and the figures of production beside the report's."""

import csv
import io
import json
from datetime import date

import numpy as np
import openpyxl
import pytest
from pytest import approx

from kilnctl.reports import pdf
from kilnctl.reports.build import build_report
from kilnctl.reports.production import production
from kilnctl.reports.views import render
from kilnctl.vocabulary.happenings import AlarmChanged, PermitGiven, PermitWithdrawn
from kilnctl.vocabulary.readings import Origin
from kilnctl.waste import entering
from kilnctl.waste.register import Register
from tests.support.emissions import GAP, MARCH_2, report_on, settings, write
from tests.support.history import DAY, MONDAY
from tests.support.waste import SIGNED, arrive, charged

HOSTILE = '=1+1 <b>x</b> & [red]"{0}"'
HOUR = 3600


def test_a_charge_out_of_limits_names_its_material_and_waste_from_nowhere_is_told(store):
    write(store, stack_co=[10] * 48)
    arrive(store, HOUR, 60, category=1, description="Heads")
    charged(store, (2 * HOUR, 50))
    charged(store, (3 * HOUR, 50), legal=False)
    found = json.loads(render(report := report_on(store), "json"))
    (unlawful,) = found["unlawful_charges"]
    assert unlawful["consignments"] == [1]
    assert unlawful["material"] == "consignment 1, category 1, Heads, A, HD-1 (10 kg); no consignment (40 kg)"
    assert found["waste"]["balance"]["without_consignment_kg"] == 40
    assert "40.0 kg of waste was charged with no consignment" in render(report, "table").decode()


@pytest.mark.parametrize(
    ("origin", "words"), [(0, "no charge is recorded"), (Origin.IMPORTED, "imported log")]
)
def test_waste_that_burned_with_no_charge_on_record_is_told(store, origin, words):
    write(store, origin=origin, stack_co=[10] * 48)
    (warning,) = report_on(store).waste.warnings
    assert words in warning
    assert "24.0 h" in warning


def test_an_entry_that_a_correction_moved_away_is_still_told_of(store):
    write(store, stack_co=[10] * 48)
    arrive(store, HOUR, 60)
    moved = {"time": MONDAY + 5 * DAY}
    entering.correct(store, Register().read(store), 1, moved, "Wrong day", SIGNED, settings().site.zone)
    found = report_on(store).waste
    assert found.consignments == []
    assert "time from 2026-03-02 01:00 UTC to 2026-03-07 00:00 UTC" in found.changes[0].text


@pytest.mark.parametrize("day", [None, MARCH_2])
def test_every_format_prints_the_register_of_a_site_with_no_record_and_its_text_stays_text(
    store, day, monkeypatch
):
    arrive(store, HOUR, 1200, supplier=HOSTILE, description=HOSTILE * 5)
    report = build_report(store, settings(), day, day)
    assert json.loads(render(report, "json"))["waste"]["consignments"][0]["supplier"] == HOSTILE
    assert f"'{HOSTILE}" in [
        row["value"] for row in csv.DictReader(io.StringIO(render(report, "csv").decode()))
    ]
    row = openpyxl.load_workbook(io.BytesIO(render(report, "xlsx")))["Consignments"][4]
    assert [(cell.value, cell.data_type) for cell in (row[4], row[6])] == [(HOSTILE, "s"), (1200, "n")]
    page = render(report, "html").decode()
    assert "&lt;b&gt;x" in page
    assert "<b>x" not in page
    assert "[red]" in render(report, "table").decode()
    printed, paragraph = [], pdf._text
    monkeypatch.setattr(pdf, "_text", lambda *given: printed.append(it := paragraph(*given)) or it)
    assert render(report, "pdf").startswith(b"%PDF")
    assert HOSTILE * 5 in [each.getPlainText() for each in printed]


def test_production_agrees_with_the_report_and_what_is_unknown_is_not_zero(store):
    """Three recorded days, the last with a dead weigher; one with no record; and a day of an imported log."""
    config, counted = settings(), np.arange(144.0)
    gaps = [10] * 60 + [GAP] * 12 + [10] * 72
    waste_total = np.minimum(counted, 95) * 300
    write(store, stack_co=gaps, waste_total=waste_total, gas_meter=counted * 7, steam_meter=counted * 500)
    write(store, MONDAY + 4 * DAY, origin=Origin.IMPORTED, stack_co=[10] * 48)
    charged(store, (2 * DAY + HOUR, None))
    store.add_event(PermitGiven().at(MONDAY + 2 * HOUR))
    for hour, hours, cause in ((10, 1, "draught"), (23, 3, "low_oxygen"), (29, 3, "draught")):
        store.add_event(PermitWithdrawn(cause).at(MONDAY + hour * HOUR))
        store.add_event(AlarmChanged(cause, "raised", "high").at(MONDAY + hour * HOUR))
        store.add_event(AlarmChanged(cause, "cleared", "high").at(MONDAY + (hour + hours) * HOUR))
        store.add_event(PermitGiven().at(MONDAY + (hour + hours) * HOUR))
    days = date(2026, 3, 2), date(2026, 3, 31)
    found = production(store, config, *days, "day", MONDAY + 5 * DAY)
    assert [row.values["waste"] for row in found.rows] == [14.1, 14.4, None, None, None]
    assert [row.values["availability"] for row in found.rows] == approx(
        [2000 / 24, 1500 / 18, 100, None, None]
    )
    assert [row.recorded_hours for row in found.rows] == [24, 18, 24, 0, 24]
    assert set(found.rows[3].values.values()) == {None}
    assert found.total.partial == ["waste", "availability"]
    assert [(it.label, it.stops, it.hours) for it in found.lost] == [("Draught", 2, 4), ("Low oxygen", 1, 3)]
    assert [(it.name, it.count) for it in found.alarms] == [("draught", 2), ("low_oxygen", 1)]
    for row in (*found.rows[:3], found.total):
        report = build_report(store, config, *map(date.fromisoformat, (row.first, row.last)))
        totals, own = {each.label: each.value for each in report.totals}, row.values
        assert totals["Waste charged"] == (own["waste"] and approx(own["waste"] * 1000))
        assert totals["Steam meter"] == approx(own["steam"] * 1000)
        assert (totals["Gas meter"], totals["Waste burning"]) == (own["fuel"], own["burning"])
    assert production(store, config, *days, "month", MONDAY + 5 * DAY).rows == [found.total]


def test_a_site_with_no_record_has_no_figure_of_production(store):
    found = production(store, settings(), MARCH_2, MARCH_2, "day", MONDAY + DAY)
    assert set(found.total.values.values()) == {None}
