"""The generated tables and diagrams say what the code does."""

import runpy
from pathlib import Path

import pytest

from kilnctl.vocabulary.commands import ACTIONS

TOOL = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "control_tables.py"))


@pytest.mark.parametrize("path", TOOL["PAGES"], ids=lambda path: path.name)
def test_the_page_is_up_to_date(path):
    text = path.read_text(encoding="utf-8")
    assert "<!-- generated:" in text
    assert text == TOOL["page"](path), "run: make docs"


def test_every_command_is_in_the_operators_page():
    text = TOOL["PAGES"][1].read_text(encoding="utf-8")
    assert [action for action in ACTIONS if f"| `{action}" not in text] == []
