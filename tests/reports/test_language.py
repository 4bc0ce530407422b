"""A report in a made-up language, whose letters are not Latin, so that any English left in it shows."""

import html
import io
import re
from dataclasses import replace
from datetime import date

import openpyxl
import pytest
from matplotlib.text import Text

from kilnctl.config.site import load_config
from kilnctl.controller.interlocks import all_interlocks
from kilnctl.historian.averages import timeline_of
from kilnctl.historian.store import Store
from kilnctl.reports import drawing, pdf, webpage
from kilnctl.reports.blocks import Chart
from kilnctl.reports.build import build_report
from kilnctl.reports.explain import explain
from kilnctl.reports.layout import lay_out
from kilnctl.reports.tables.burning import STOP_CAUSES
from kilnctl.reports.views import render
from kilnctl.vocabulary.languages import Language
from tests.support.languages import made_up_language
from tests.support.months import at, month

SYMBOLS = "CO TOC HCl HF SO NOx O UTC mg ng TEQ Nm m kg t h s C kW kWh MWh MJ GJ"
NAMES = "Europe Warsaw bypass_open"


@pytest.fixture(scope="module")
def pseudo(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        return made_up_language(tmp_path_factory.mktemp("languages"), patch)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return month(tmp_path_factory.mktemp("site"), troubled=True, name="Завод")


@pytest.fixture(scope="module")
def report(site):
    with Store.open(site) as store:
        return replace(build_report(store, load_config(site), None, None), what_if=True, imported=True)


@pytest.fixture(scope="module")
def day(site):
    with Store.open(site) as store:
        return build_report(store, load_config(site), date(2026, 3, 4), date(2026, 3, 4))


def english_in(texts, report):
    """The Latin words, but for symbols, names, and what people or an earlier release wrote."""
    written = [report.audit_head, report.site.operator, report.site.permit]
    written += ["Sorbent dosing is at its limit", "Dioxins and furans"]
    written += [text for note in report.notes for text in (note.text, note.who)]
    text = " ".join(" ".join(texts).split())
    for each in filter(None, written):
        text = text.replace(each, " ")
    return set(re.findall("[A-Za-z_]+", text)) - {*SYMBOLS.split(), *NAMES.split()}


def texts_of(layout):
    yield from (text for item in layout.cover() for text in item)
    yield from (layout.watermark, layout.period, *(section.title for section in layout.sections))
    for block in (*layout.front, *(block for section in layout.sections for block in section.blocks)):
        if isinstance(block, Chart):
            yield from (block.title, block.unit, *(each.label for each in (*block.traces, *block.limits)))
        else:
            yield from (block.title, block.note, block.empty, *block.headings)
            yield from (cell for row in block.rows for cell in row.cells if isinstance(cell, str))


@pytest.mark.parametrize("notice", [False, True])
def test_no_english_is_left_in_the_blocks(pseudo, report, notice):
    report = replace(report, notice=notice)
    assert {"Exceedances", "Emergency", "exceeded"} & english_in(texts_of(lay_out(report)), report)
    assert english_in(texts_of(lay_out(report, pseudo)), report) == set()


def test_no_view_adds_english_of_its_own(pseudo, day, monkeypatch):
    drawn, set_text = [], Text.set_text
    monkeypatch.setattr(Text, "set_text", lambda self, text: drawn.append(text or "") or set_text(self, text))
    layout = lay_out(day, pseudo)
    chart = next(block for each in layout.sections for block in each.blocks if isinstance(block, Chart))
    picture = drawing.draw(replace(chart, holes=[(at(4, 1), at(4, 2))]), layout)
    for view, name in ((pdf, "as_ppm"), (webpage, "draw")):
        monkeypatch.setattr(view, name, lambda *_: picture)
    printed, paragraph, right = [], pdf._text, pdf.Canvas.drawRightString
    monkeypatch.setattr(pdf, "_text", lambda text, style: printed.append(text) or paragraph(text, style))
    monkeypatch.setattr(
        pdf.Canvas, "drawRightString", lambda *given: printed.append(given[3]) or right(*given)
    )
    monkeypatch.setattr(pdf, "_MOST_ROWS", 20)
    render(day, "pdf", pseudo)
    page = re.sub("(?s)<style>.*</style>", "", render(day, "html", pseudo).decode())
    read = [html.unescape(re.sub("<[^>]*>", " ", page)), *re.findall('alt="([^"]*)"', page)]
    book = openpyxl.load_workbook(io.BytesIO(render(day, "xlsx", pseudo)))
    cells = [cell for sheet in book for row in sheet.values for cell in row if isinstance(cell, str)]
    for texts in (drawn, printed, read, [*book.sheetnames, *cells]):
        assert pseudo.gettext("Discarded") in " ".join(texts)
        assert english_in(texts, day) == set()
    assert pseudo.gettext("Exceedances") in render(day, "table", pseudo).decode()


def test_no_english_is_left_in_an_explanation(pseudo, site, day):
    config = load_config(site)
    with Store.open(site) as store:
        text = explain(store, timeline_of(store, config), at(4, 14), True, pseudo)
    words, command = text.split("kilnctl ")
    assert command.startswith("export")
    assert english_in([words], day) == set()


def test_every_cause_of_a_stop_has_its_words(site):
    assert {each.name for each in all_interlocks(load_config(site))} <= STOP_CAUSES.keys()


def test_the_language_changes_no_table_and_no_alert(pseudo, report):
    one_word = Language("qab", dict.fromkeys(pseudo.forms, ("?",)))

    def shape(layout):
        return layout.status, [[row.alert for row in table.rows] for table in layout.tables()]

    report = replace(report, exceedances=report.exceedances * 4)
    assert shape(lay_out(report, one_word)) == shape(lay_out(report))
    assert [len(table.rows) for table in lay_out(report).tables() if table.title == "Exceedances"] == [12]


@pytest.mark.parametrize("form", ["json", "csv"])
def test_what_programs_read_does_not_change_with_the_language(pseudo, day, form):
    assert render(day, form, pseudo) == render(day, form)
