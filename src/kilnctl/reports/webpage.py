"""The report as one HTML file, with no script and nothing to fetch."""

from base64 import b64encode

from jinja2 import Environment, PackageLoader, StrictUndefined

from kilnctl.reports.blocks import Chart, printable, shown
from kilnctl.reports.charts import draw
from kilnctl.reports.layout import lay_out
from kilnctl.reports.model import Report


def as_html(report: Report) -> bytes:
    layout = lay_out(report)
    templates = Environment(
        loader=PackageLoader("kilnctl.reports", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"shown": shown, "png": lambda chart: b64encode(draw(chart, layout.zone)).decode()}
    templates.tests["chart"] = lambda block: isinstance(block, Chart)
    return printable(templates.get_template("report.html.j2").render(layout=layout)).encode()
