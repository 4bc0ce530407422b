"""The manual's files: its pages, its contents, and each alarm's place in it."""

import threading
from collections.abc import Container
from functools import cached_property
from pathlib import Path

from kilnctl.console.manual.page import ROW, Page, read_page

FIRST_PAGE = "README.md"
PICTURE_TYPES = {".png": "image/png", ".jpg": "image/jpeg", ".svg": "image/svg+xml"}
OWN_INTERLOCK = "NAME"  # its row in the list of alarms

_IN_A_WHEEL = Path(__file__).with_name("docs")  # pyproject.toml puts it there
_ALARM_LIST = "<!-- generated: alarm_list -->"


def own_folder() -> Path:
    return _IN_A_WHEEL if _IN_A_WHEEL.is_dir() else Path(__file__).parents[4] / "docs"


class Manual:
    """A request can only name one of the files that were found here, so no path is ever built from it."""

    def __init__(self, folder: Path) -> None:
        folder = folder.resolve()
        self._files = {
            path.relative_to(folder).as_posix(): path
            for path in sorted(folder.rglob("*"))
            if path.suffix in (".md", *PICTURE_TYPES)
            and path.resolve().is_relative_to(folder)
            and path.is_file()
        }
        self.names = [name for name in self._files if name.endswith(".md")]
        self.pictures = {name: path for name, path in self._files.items() if name not in self.names}
        self._pages: dict[str, Page] = {}
        self._reading = threading.Lock()

    def page(self, name: str) -> Page:
        with self._reading:
            if name not in self._pages:
                self._pages[name] = read_page(name, self._source(name), self._files)
            return self._pages[name]

    def _source(self, name: str) -> str:
        return self._files[name].read_text(encoding="utf-8")

    @cached_property
    def contents(self) -> dict[str, list[tuple[str, str]]]:
        """Names and titles, in the order and under the headings of the first page. Any others come last."""
        links = self.page(FIRST_PAGE).links if FIRST_PAGE in self.names else []
        under: dict[str, str] = {}
        for name, heading in (*((it.target, it.under) for it in links), *((it, "") for it in self.names)):
            if name in self.names and name != FIRST_PAGE:
                under.setdefault(name, heading)
        found: dict[str, list[tuple[str, str]]] = {}
        for name, heading in under.items():
            first_line = self._source(name).partition("\n")[0]  # spares reading every page whole
            found.setdefault(heading, []).append((name, read_page(name, first_line, ()).title))
        return found

    @cached_property
    def _alarm_page(self) -> str:
        return next((name for name in self.names if _ALARM_LIST in self._source(name)), FIRST_PAGE)

    def place_of(self, alarm: str, own_interlocks: Container[str]) -> tuple[str, str]:
        """The page and anchor of its row, or else of its family's. No anchor, if the manual has neither."""
        family, dot, _ = alarm.partition(".")
        rows = [OWN_INTERLOCK] if alarm in own_interlocks else [alarm]
        if dot:
            rows += [f"{family}.{member}" for member in ("SIGNAL", "DEVICE", "NAME")] + [family]
        name = self._alarm_page
        known = (ROW + row for row in rows if name in self.names and self.page(name).has(ROW + row))
        return name, next(known, "")
