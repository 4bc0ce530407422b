"""The manual stays true: its commands run, its links lead somewhere, and its list of keys is the model's."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from kilnctl.cli.main import app
from tools import configuration_keys, signal_names

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^ *```{language}\n(.*?)^ *```", page.read_text(), re.S | re.M)


def pages(language=None):
    chosen = [page for page in PAGES if language is None or blocks(page, language)]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


@pytest.mark.long
@pages("sh")
def test_the_shell_examples_run_in_order(page, tmp_path):
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    script = "\n".join(blocks(page, "sh"))
    done = subprocess.run(
        ["bash", "-exc", script],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr[-3000:]
    assert "Traceback" not in done.stderr


@pages()
def test_examples_that_need_a_plant_use_real_commands_flags_and_targets(page):
    commands = typer.main.get_command(app)
    for line in "\n".join(blocks(page, "console")).replace("\\\n", " ").splitlines():
        if target := re.match(r"\s*\$ make ([a-z][\w-]*)", line):
            assert f"\n{target[1]}:" in (ROOT / "Makefile").read_text(), line
        if not (found := re.match(r"\s*\$ (?:\S+ )*?kilnctl ((?!kilnctl)[a-z][^|>&;]*)", line)):
            continue
        command, words = commands, shlex.split(found[1], comments=True)
        while hasattr(command, "commands"):
            command = command.get_command(None, words.pop(0))
            assert command, line
        known = {flag for each in command.params for flag in (*each.opts, *each.secondary_opts)}
        assert {word.partition("=")[0] for word in words if word.startswith("--")} <= {*known, "--help"}, line


@pages()
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_contents_list_every_page():
    contents = ROOT / "docs" / "README.md"
    names = [page.relative_to(contents.parent) for page in contents.parent.rglob("*.md") if page != contents]
    assert [name for name in names if f"]({name})" not in contents.read_text()] == []


def test_the_list_of_signals_is_the_catalogues():
    assert signal_names.PAGE.read_text() == signal_names.page(), "run: make docs"


def test_the_page_on_the_command_line_lists_every_command():
    rows = re.findall(r"^\| ([^|]*)\|", (ROOT / "docs/reference/running.md").read_text(), re.M)
    listed = set(re.findall(r"`(\w+)`", " ".join(rows)))
    assert set(typer.main.get_command(app).list_commands(None)) <= listed


def test_the_list_of_keys_is_the_models_and_explains_each():
    page = configuration_keys.page()
    assert configuration_keys.PAGE.read_text() == page, "run: make docs"
    assert [line for line in page.splitlines() if line.endswith("|  |")] == []
