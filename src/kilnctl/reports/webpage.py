"""The report as one HTML file, with no script and nothing to fetch."""

from base64 import b64encode

from jinja2 import Environment, PackageLoader, StrictUndefined

from kilnctl.reports.blocks import Chart, printable, shown
from kilnctl.reports.drawing import draw
from kilnctl.reports.layout import lay_out
from kilnctl.reports.model import Report
from kilnctl.vocabulary.languages import Language
from kilnctl.vocabulary.messages import say


def as_html(report: Report, language: Language) -> bytes:
    layout = lay_out(report, language)
    templates = Environment(
        loader=PackageLoader("kilnctl.reports", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "shown": lambda cell: shown(cell, language),
        "png": lambda chart: b64encode(draw(chart, layout)).decode(),
        "described": lambda chart: layout.worded(say("{quantity} against its limits", quantity=chart.title)),
    }
    templates.tests["chart"] = lambda block: isinstance(block, Chart)
    return printable(
        templates.get_template("report.html.j2").render(layout=layout, language=language.code)
    ).encode()
