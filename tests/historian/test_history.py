import json

import pyarrow.parquet as pq
import pytest

from kilnctl.config.reference import reference_text
from kilnctl.historian.store import Store
from tests.support.processes import kilnctl

DAY = ("--from", "2026-03-02", "--to", "2026-03-03")
LOG = "When;CO;Stack_O2;note\r\n02/03/2026 00:00;8;11;x\r\n02/03/2026 00:01;No Data;73;y\r\n"
FLAGS = ("--column", "stack_co=CO:ppm", "--date-order", "dmy")


@pytest.fixture
def site(tmp_path):
    (tmp_path / "plant.yaml").write_text(reference_text(minimal=True), encoding="utf-8")
    (tmp_path / "log.csv").write_text(LOG, encoding="utf-16")
    return tmp_path


def test_a_log_is_imported_once_and_exported_with_bad_cells_empty(site):
    assert "stack_co: 1 cells" in kilnctl("import", site, site / "log.csv", *FLAGS).stdout
    assert "nothing changed" in kilnctl("import", site, site / "log.csv", *FLAGS).stdout
    header, first, second = kilnctl("export", site, *DAY).stdout.splitlines()
    assert (header, second) == ("time,stack_o2,stack_co", "2026-03-02T00:01:00Z,,")
    assert first.startswith("2026-03-02T00:00:00Z,11,9.997")
    kilnctl("export", site, *DAY, "--format", "parquet", "--output", site / "out.parquet")
    assert pq.read_table(site / "out.parquet")["stack_o2"].to_pylist() == [11, None]


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        (LOG, FLAGS[:2], "--date-order"),
        (LOG, ("--column", "stack_co=CO:bar"), "does not fit"),
        (LOG, ("--column", "stack_co=COO"), 'Did you mean "CO"'),
        (LOG.replace(";8;", ";8,5;"), FLAGS, "log.csv:2: "),
        (LOG + "soon;1;1\n", FLAGS, "log.csv:4: "),
        ("just words", (), "holds no rows"),
    ],
)
def test_a_refused_log_names_the_cause_and_stores_nothing(site, text, flags, words):
    (site / "log.csv").write_text(text)
    assert words in kilnctl("import", site, site / "log.csv", *flags, expect=2).stderr
    with Store.open(site) as store:
        assert store.span() is None


def test_the_report_shows_gaps_and_exceedances_in_every_format(site):
    assert "No data" in kilnctl("report", site).stdout
    assert (
        "Swap them" in kilnctl("report", site, "--from", "2026-03-03", "--to", "2026-03-02", expect=2).stderr
    )
    rows = [f"2026-03-02T{hour:02}:{minute:02}Z,80,14\n" for hour in (0, 2) for minute in range(30)]
    (site / "log.csv").write_text("time,stack_co,stack_o2\n" + "".join(rows))
    kilnctl("import", site, site / "log.csv")
    table = kilnctl("report", site).stdout
    assert "114.29  EXCEEDS" in table
    assert "Unrecorded: 2026-03-02T00:30:00Z to 2026-03-02T02:00:00Z" in table
    assert "valid,80.0,14.0,114.286,114.286,True" in kilnctl("report", site, "--format", "csv").stdout
    report = json.loads(
        kilnctl("report", site, "--format", "json", "--set", "compliance.deduction=fixed").stdout
    )
    assert (report["what_if"], report["imported"], report["simulated"]) == (True, True, False)
    assert report["pollutants"]["co"]["days"][0]["discarded"] == 3


@pytest.mark.parametrize(
    ("clocks", "kept"),
    [
        (("01:00", "02:00", "02:00", "03:00"), ["0", "1", "2", "3"]),
        (("02:09", "02:10", "02:10", "02:11"), ["0", "2", "3"]),
    ],
)
def test_a_time_given_twice_in_autumn_is_two_hours_only_in_an_hourly_log(site, clocks, kept):
    rows = "".join(f"2026-10-25 {clock},{n}\n" for n, clock in enumerate(clocks))
    (site / "log.csv").write_text("time,stack_co\n" + rows)
    kilnctl("import", site, site / "log.csv", "--timezone", "Europe/Warsaw")
    lines = kilnctl("export", site, "--from", "2026-10-24", "--to", "2026-10-26").stdout.splitlines()
    assert [line.split(",")[1] for line in lines[1:]] == kept
