"""Reports as a Polish inspector gets them."""

import io
import subprocess
from dataclasses import replace
from datetime import date

import openpyxl
import pytest

from kilnctl.compliance.laboratory import DETERMINANDS, Sample
from kilnctl.config.site import load_config
from kilnctl.historian.store import Store
from kilnctl.reports.build import build_report
from kilnctl.reports.views import render
from kilnctl.reports.worker import MakeReport
from kilnctl.vocabulary.languages import language
from tests.support.languages import english_words
from tests.support.months import month
from tests.support.processes import kilnctl, require

DAY = date(2026, 3, 4)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return month(tmp_path_factory.mktemp("site"), troubled=True, name="Zakład")


@pytest.fixture(scope="module")
def day(site):
    with Store.open(site) as store:
        return build_report(store, load_config(site), DAY, DAY)


@pytest.mark.parametrize("notice", [pytest.param(False, marks=pytest.mark.long), True])
def test_the_pdf_has_no_english_and_writes_figures_the_polish_way(day, notice):
    def text(code):
        pdf = render(replace(day, notice=notice), "pdf", language(code))
        command = [require("pdftotext", "poppler-utils"), "-raw", "-", "-"]
        return subprocess.run(command, input=pdf, capture_output=True, check=True).stdout.decode()

    written = [day.site.operator, day.site.permit, *(each.text for each in day.notes)]
    theirs = {word for each in written for word in english_words(each)}  # a table breaks their lines
    assert "Exceedances" in english_words(text("en"))
    assert english_words(polish := text("pl")) - theirs == set()
    assert "04.03.2026" in polish
    assert "2026-03-04" not in polish


def test_the_workbook_keeps_real_numbers_and_has_polish_dates_and_sheets(day):
    english, polish = (
        openpyxl.load_workbook(io.BytesIO(render(day, "xlsx", language(code)))) for code in ("en", "pl")
    )

    def figures(book):
        cells = (cell for sheet in book for row in sheet.iter_rows() for cell in row)
        return [cell for cell in cells if cell.value is not None and not isinstance(cell.value, str)]

    assert [cell.value for cell in figures(polish)] == [cell.value for cell in figures(english)]
    assert {cell.number_format[:12] for cell in figures(polish) if cell.is_date} == {r"dd\.mm\.yyyy"}
    assert english_words(" ".join(polish.sheetnames)) == set()


def test_a_scheduled_report_is_in_the_sites_language(site):
    with Store.open(site) as store:
        text = MakeReport(DAY, DAY, "table").do(store, load_config(site, ["site.language=pl"]))
    assert text.decode().startswith("Raport dobowy")


@pytest.mark.long
def test_the_command_takes_the_sites_language_unless_told(site, tmp_path):
    kilnctl("init", tmp_path / "nowa", "--language", "pl")
    assert kilnctl("report", tmp_path / "nowa").stdout.startswith("Raport z emisji")
    assert kilnctl("report", tmp_path / "nowa", "--language", "en").stdout.startswith("Report on")
    asked = ("report", site, "--period", str(DAY), "--format", "json")
    assert kilnctl(*asked, "--language", "pl").stdout == kilnctl(*asked).stdout


def test_a_laboratory_result_under_its_polish_name_gets_its_limit():
    for each in DETERMINANDS:
        assert Sample(language("pl")(each.label), 0, each.unit).determinand is each
    assert Sample("Całkowity węgiel organiczny", 1, "%").binding_limit == 3
    assert Sample("Ołów", 0.1, "mg/Nm³").binding_limit == 0.5
