"""The report as a PDF. The same report always gives the same bytes."""

import io
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
from reportlab import rl_config
from reportlab.lib.colors import Color, HexColor
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase.pdfmetrics import registerFont, stringWidth
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    CondPageBreak,
    Flowable,
    Image,
    LongTable,
    PageBreak,
    Paragraph,
    SimpleDocTemplate,
    Spacer,
)

from kilnctl.reports.blocks import Chart, Layout, Row, Table, printable, shown
from kilnctl.reports.drawing import INCHES, as_ppm
from kilnctl.reports.layout import lay_out
from kilnctl.reports.model import Report
from kilnctl.vocabulary.languages import Language
from kilnctl.vocabulary.messages import say

_PLAIN, _BOLD = "DejaVuSans", "DejaVuSans-Bold"  # matplotlib ships them, with every European letter
_MARGIN = 17 * mm
_WIDTH = A4[0] - 2 * _MARGIN
_INK, _GREY, _RULE, _RED = (HexColor(each) for each in ("#14324d", "#555f69", "#c9ced4", "#b3261e"))
_VERDICTS = {
    "complies": ("#1e6b3a", "#eaf4ed"),
    "does_not_comply": ("#b3261e", "#fbe9e7"),
    "not_demonstrated": ("#8a5a00", "#fdf3dc"),
}
_CELL_PT, _PADDING = 7.2, 3.5
_SHRINKINGS = [1 + step / 100 for step in range(31)]
_MOST_ROWS = 600  # of one table: some ten pages


@cache
def _style(
    size: float, bold: bool = False, colour: Color | None = None, before: float = 0, right: bool = False
) -> ParagraphStyle:
    return ParagraphStyle(
        "",
        fontName=_BOLD if bold else _PLAIN,
        bulletFontName=_PLAIN,
        fontSize=size,
        leading=size * 1.3,
        textColor=colour or HexColor("#111111"),
        spaceBefore=before,
        alignment=2 if right else 0,
    )


def _text(text: str, style: ParagraphStyle) -> Paragraph:
    return Paragraph(escape(printable(text)).replace("\n", "<br/>"), style)


def as_pdf(report: Report, language: Language) -> bytes:
    rl_config.useA85 = 0  # pictures as they are, and not spelt out in ASCII
    for name in (_PLAIN, _BOLD):
        registerFont(TTFont(name, Path(matplotlib.get_data_path()) / "fonts" / "ttf" / f"{name}.ttf"))
    layout, made = lay_out(report, language), io.BytesIO()
    pages = SimpleDocTemplate(
        made,
        pagesize=A4,
        leftMargin=_MARGIN - 6,  # a frame pads itself by 6 points
        rightMargin=_MARGIN - 6,
        topMargin=16 * mm,
        bottomMargin=16 * mm,
        title=printable(f"{layout.title}: {layout.site}, {layout.period}"),
        author=printable(report.site.operator),
        creator="kilnctl",
        lang=language.code,
        subject=layout.headline,
        invariant=True,
        initialFontName=_PLAIN,
    )

    pages.build(
        [*_fitted(layout, pages.height - 12), *_sections(layout)], canvasmaker=partial(_Pages, layout)
    )
    return made.getvalue()


class _Pages(Canvas):
    """Furnishes each page last, so that no chart hides the watermark."""

    def __init__(self, layout: Layout, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._layout = layout

    def showPage(self) -> None:
        _furnish(self, self._layout)
        super().showPage()

    def save(self) -> None:
        """Each page refers to a form with the number of pages, which only now is known."""
        count = self.getPageNumber() - 1
        self.beginForm("count")
        self.setFont(_PLAIN, 6.5)
        self.setFillColor(_GREY)
        self.drawString(A4[0] - _MARGIN - 12, 10 * mm, str(count))
        self.endForm()
        super().save()


def _furnish(canvas: Canvas, layout: Layout) -> None:
    canvas.saveState()
    canvas.setFont(_PLAIN, 6.5)
    canvas.setFillColor(_GREY)
    canvas.setStrokeColor(_RULE)
    canvas.setLineWidth(0.4)
    if (page := canvas.getPageNumber()) > 1:
        canvas.drawString(_MARGIN, A4[1] - 12 * mm, " ".join(printable(layout.site).split())[:70])
        canvas.drawRightString(
            A4[0] - _MARGIN, A4[1] - 12 * mm, f"{layout.period}  {layout.watermark}".strip()
        )
    canvas.line(_MARGIN, 13 * mm, A4[0] - _MARGIN, 13 * mm)
    canvas.drawString(_MARGIN, 10 * mm, layout.footer)
    canvas.drawRightString(A4[0] - _MARGIN - 14, 10 * mm, layout.worded(say("Page {page} of", page=page)))
    canvas.doForm("count")
    if layout.watermark:
        canvas.translate(A4[0] / 2, A4[1] / 2)
        canvas.rotate(55)
        canvas.setFillGray(0, alpha=0.07)
        canvas.setFont(_BOLD, min(96, 640 / stringWidth(layout.watermark, _BOLD, 1)))
        canvas.drawCentredString(0, -30, layout.watermark)
    canvas.restoreState()


class _Shrunk(Flowable):
    """Laid out larger by a factor, and then scaled to the page, so that tables and text keep one width."""

    def __init__(self, parts: Sequence[Flowable], factor: float, room: float) -> None:
        super().__init__()
        self._parts, self._factor = parts, factor
        self.width, self.height = _WIDTH, room

    def draw(self) -> None:
        self.canv.scale(1 / self._factor, 1 / self._factor)
        top = self.height * self._factor
        for part in self._parts:
            top -= part.getSpaceBefore() + part.wrapOn(self.canv, _WIDTH * self._factor, 1e6)[1]
            part.drawOn(self.canv, 0, top)
            top -= part.getSpaceAfter()


def _fitted(layout: Layout, room: float) -> list[Flowable]:
    """Page one, made a little smaller if it would spill. What is far too long runs on into the sections."""

    def whole(wider: float) -> list[Flowable]:
        return [each for each in _page_one(layout, wider) if not isinstance(each, CondPageBreak)]

    def fits(wider: float) -> bool:
        heights = (
            each.wrap(_WIDTH * wider, 1e6)[1] + each.getSpaceBefore() + each.getSpaceAfter()
            for each in whole(wider)
        )
        return sum(heights) <= room * wider

    step = 0 if fits(1) else bisect_left(_SHRINKINGS, True, key=fits)
    if step == len(_SHRINKINGS):
        return list(_page_one(layout, 1))
    return [
        _Shrunk(whole(_SHRINKINGS[step]), _SHRINKINGS[step], room),
        *[PageBreak()] * bool(layout.sections),
    ]


def _page_one(layout: Layout, wider: float) -> Iterator[Flowable]:
    """`wider` is the factor by which it will be shrunk."""
    width = _WIDTH * wider
    names = max(26 * mm, *(_wide(each.name, size=8.5) for each in layout.particulars), 0)
    yield _text(layout.title, _style(16, True, _INK))
    yield Spacer(0, 6)
    yield LongTable(
        [
            [_text(each.name, _style(8.5, colour=_GREY)), _text(each.text, _style(8.5, each.strong))]
            for each in layout.particulars
        ],
        (names, width - names),
        style=[("LINEABOVE", (0, 0), (-1, 0), 1, _INK), *_spacing(1, 0), ("TOPPADDING", (0, 0), (-1, 0), 6)],
        splitInRow=1,
    )
    for stamp in layout.stamps:
        yield _text(stamp.text, _style(8.5, True, _RED if stamp.alert else _GREY, 3))
    ink, ground = (HexColor(each) for each in _VERDICTS.get(layout.status, ("#555f69", "#eef0f2")))
    box = [
        _text(layout.headline, _style(15, True, ink)),
        *(_text(each, _style(8.2)) for each in layout.reasons),
    ]
    yield LongTable(
        [[each] for each in box],
        (width,),
        style=[
            ("BACKGROUND", (0, 0), (-1, -1), ground),
            ("LINEBEFORE", (0, 0), (0, -1), 3, ink),
            *_spacing(1.5, 10),
            ("TOPPADDING", (0, 0), (-1, 0), 7),
            ("BOTTOMPADDING", (0, -1), (-1, -1), 8),
        ],
        spaceBefore=8,
        spaceAfter=3,
    )
    for line in layout.qualifications:
        yield _text(f"• {line}", _style(8, before=1.5))
    for line in layout.scope:
        yield _text(line, _style(7.5, colour=_GREY, before=1.5))
    for table in layout.front:
        yield from _table(table, layout, width)
    if layout.signed:
        cells = [cell for each in layout.signed for cell in (_text(each, _style(7, colour=_GREY)), "")][:-1]
        wide = (width - 6 * mm * (len(layout.signed) - 1)) / len(layout.signed)
        lines = [("LINEABOVE", (at, 0), (at, 0), 0.5, _GREY) for at in range(0, len(cells), 2)]
        yield Spacer(0, 11 * mm)
        yield LongTable([cells], ([wide, 6 * mm] * len(cells))[: len(cells)], style=[*_spacing(1, 0), *lines])


def _sections(layout: Layout) -> Iterator[Flowable]:
    for number, section in enumerate(layout.sections, 1):
        yield CondPageBreak(60 * mm)
        yield _text(f"{number}  {section.title}", _style(12, True, _INK, 18))
        for block in section.blocks:
            if isinstance(block, Chart):
                yield Spacer(0, 7)
                yield Image(io.BytesIO(as_ppm(block, layout)), _WIDTH, _WIDTH * INCHES[1] / INCHES[0])
            else:
                yield from _table(block, layout)


def _spacing(tall: float, wide: float) -> list[Any]:
    sides = {"TOP": tall, "BOTTOM": tall, "LEFT": wide, "RIGHT": wide}
    paddings = [(f"{side}PADDING", (0, 0), (-1, -1), points) for side, points in sides.items()]
    return [
        *paddings,
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("FONT", (0, 0), (-1, -1), _PLAIN, _CELL_PT, _CELL_PT * 1.3),
    ]


def _table(table: Table, layout: Layout, room: float = _WIDTH) -> Iterator[Flowable]:
    yield CondPageBreak((28 if table.rows else 14) * mm)
    yield _text(table.title, _style(9, True, _INK, 10))
    if not table.rows:
        yield _text(table.empty, _style(7.5, before=1))
        return
    rows: Sequence[Row] = table.rows[:_MOST_ROWS]
    texts = [[shown(cell, layout.language) for cell in row.cells] for row in rows]
    numeric = [table.is_numeric(at) for at in range(len(table.headings))]
    widths, gutter = _widths(table.headings, texts, room)
    head = [
        _text(each, _style(_CELL_PT - 0.6, True, _INK, right=right))
        for each, right in zip(table.headings, numeric, strict=True)
    ]
    body = [
        [
            text if "\n" not in text and _wide(text) <= width + 0.01 else _text(text, _style(_CELL_PT))
            for text, width in zip(line, widths, strict=True)
        ]
        for line in texts
    ]
    style = [
        *_spacing(1.7, _PADDING),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
        ("LINEBELOW", (0, 1), (-1, -1), 0.25, _RULE),
        ("LINEBELOW", (0, 0), (-1, 0), 0.7, _INK),
        *(
            ("LEFTPADDING", (at, 0), (at, -1), _PADDING + gutter)
            for at in range(1, len(widths))
            if not numeric[at]
        ),
        *(("ALIGN", (at, 1), (at, -1), "RIGHT") for at, right in enumerate(numeric) if right),
        *(
            ("BACKGROUND", (0, at), (-1, at), HexColor("#fbe9e7"))
            for at, row in enumerate(rows, 1)
            if row.alert
        ),
    ]
    tall = any(len(text) > 300 or text.count("\n") > 5 for line in texts for text in line)
    yield LongTable([head, *body], widths, style=style, repeatRows=1, spaceBefore=2, splitInRow=int(tall))
    if len(table.rows) > len(rows):
        cut = say(
            "The first {shown:,} of {total:,}. The other formats list all.",
            shown=len(rows),
            total=len(table.rows),
        )
        yield _text(layout.worded(cut), _style(7.5, True))
    if table.note:
        yield _text(table.note, _style(6.8, colour=_GREY, before=2))


def _wide(text: str, font: str = _PLAIN, size: float = _CELL_PT) -> float:
    return stringWidth(text, font, size) + 2 * _PADDING + 0.1


def _widths(headings: Sequence[str], texts: list[list[str]], room: float) -> tuple[list[float], float]:
    """Short columns get what they need, and the long ones share the rest. Also gives the room to spare."""
    needs = [
        max(*map(_wide, set(column)), *(_wide(word, _BOLD, _CELL_PT - 0.6) for word in heading.split()), 12)
        for heading, column in zip(headings, zip(*texts, strict=True), strict=True)
    ]
    if (spare := room - sum(needs)) >= 0:
        return [need + spare / len(needs) for need in needs], min(14, spare / len(needs))
    widths, left = list(needs), room
    for done, at in enumerate(sorted(range(len(needs)), key=needs.__getitem__)):
        widths[at] = min(needs[at], left / (len(needs) - done))
        left -= widths[at]
    return widths, 0
