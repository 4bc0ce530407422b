"""The tables of what happened to the plant and its record, and of what people noted."""

from kilnctl.historian.notes import Note
from kilnctl.reports.blocks import Cell, Row, Table
from kilnctl.reports.model import Interval, Report
from kilnctl.reports.operation import seconds
from kilnctl.reports.wording import length
from kilnctl.vocabulary.messages import say

SPAN_HEADINGS = (say("From"), say("To"), say("Length"))
NOTE_KINDS = {
    "comment": say("comment"),
    "shutdown": say("shutdown"),
    "maintenance": say("maintenance"),
    "laboratory": say("laboratory"),
    "settings": say("settings"),
    "substitute": say("substitute"),
    "qal2": say("QAL2"),
    "ast": say("AST"),
    "notice": say("notice"),
    "return": say("return"),
    "import withdrawn": say("import withdrawn"),
}


def span(report: Report, each: Interval) -> tuple[Cell, ...]:
    return report.local(each.start), report.local(each.end), length(each.end - each.start)


def unrecorded(report: Report) -> Table:
    gaps = report.unrecorded
    rows = [Row((*span(report, each), each.text or say("not declared"))) for each in gaps]
    note = say(
        "{total} in all, of which {undeclared} not declared.",
        total=length(seconds(gaps)),
        undeclared=length(seconds(each for each in gaps if not each.text)),
    )
    return Table(
        say("Unrecorded time"), (*SPAN_HEADINGS, say("Account")), rows, note if gaps else "", key="unrecorded"
    )


def abnormal(report: Report) -> Table:
    rows = [
        Row((report.local(each.start), report.local(each.end), each.seconds / 3600, each.outage_s / 3600))
        for each in report.abnormal
    ]
    headings = (say("From"), say("To"), say("Hours"), say("Of which analyser outage"))
    note = say("A limit exceeded, or an analyser or the gas cleaning out, while waste burned.")
    if all(force.settings.rules.abnormal.counts == "exceedances" for force in report.settings):
        note = say("A limit exceeded, or the gas cleaning out and no measurement, while waste burned.")
    return Table(say("Abnormal operation"), headings, rows, note)


def unmonitored(report: Report) -> Table:
    rows = [Row(span(report, each)) for each in report.unmonitored]
    note = say("The emergency stack was open, so the gas passed no analyser.")
    return Table(say("Unmonitored time"), SPAN_HEADINGS, rows, note)


def clock_steps(report: Report) -> Table:
    rows = [Row((report.local(each.start), round(each.value or 0))) for each in report.clock_steps]
    note = say("A second that was recorded twice counts twice.")
    return Table(say("Clock steps"), (say("At"), say("Seconds")), rows, note)


def notes(report: Report) -> Table:
    rows = [
        Row(
            (
                *(n.id, NOTE_KINDS.get(n.kind, n.kind), report.local(n.start), report.local(n.end)),
                _note_text(n),
                say("{who}, {entered:%Y-%m-%d %H:%M}", who=n.who, entered=report.local(n.entered)),
            )
        )
        for n in report.notes
    ]
    headings = (say("No."), say("Kind"), say("From"), say("To"), say("Text"), say("Entered by"))
    note = say("Each is in the audit chain. None changes a recorded value.")
    return Table(say("Notes"), headings, rows, note)


def _note_text(note: Note) -> str:
    if not note.withdrawn:
        return note.text
    return say("WITHDRAWN by {who_and_why} It read: {text}", who_and_why=note.withdrawn, text=note.text)
