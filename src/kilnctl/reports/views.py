"""A report in any of its formats. Each format's libraries are loaded only when it is asked for."""

import io
from typing import Literal

from kilnctl.reports.model import Report
from kilnctl.vocabulary.languages import ENGLISH, Language

Format = Literal["table", "json", "csv", "xlsx", "pdf", "html"]


def render(report: Report, form: Format, language: Language = ENGLISH) -> bytes:
    match form:
        case "json" | "csv":
            from kilnctl.reports.document import as_csv, as_json

            return as_json(report) if form == "json" else as_csv(report)
        case "xlsx":
            from kilnctl.reports.workbook import as_workbook

            return as_workbook(report, language)
        case "pdf":
            from kilnctl.reports.pdf import as_pdf

            return as_pdf(report, language)
        case "html":
            from kilnctl.reports.webpage import as_html

            return as_html(report, language)
        case "table":
            from rich.console import Console

            from kilnctl.reports.terminal import print_report

            print_report(report, Console(file=(text := io.StringIO()), width=120), language=language)
            return text.getvalue().encode()
