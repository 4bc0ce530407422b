import os
import pkgutil
import re
import subprocess
import sys
from importlib import import_module

import typer

from kilnctl.cli import commands
from tests.support.processes import kilnctl


def test_the_help_lists_every_command():
    apps = [
        import_module(f"{commands.__name__}.{it.name}").app for it in pkgutil.iter_modules(commands.__path__)
    ]
    defined = [name for app in apps for name in typer.main.get_group(app).commands]
    assert sorted(re.findall(r"^  ([a-z]+)  ", kilnctl("--help").stdout, re.M)) == sorted(defined)


def test_the_help_and_status_load_nothing_heavy(tmp_path):
    for words in (["--help"], ["status", tmp_path]):
        done = subprocess.run(
            [sys.executable, "-X", "importtime", "-m", "kilnctl", *words], capture_output=True, text=True
        )
        loaded = set(re.findall(r"\| +(\w+)$", done.stderr, re.M))
        assert "typer" in loaded and not loaded & {"numpy", "pydantic", "yaml", "asyncio", "sqlite3"}


def test_a_misspelt_command_gets_a_suggestion():
    assert "status" in kilnctl("staus", expect=2).stderr


def test_an_ascii_terminal_gets_the_output_without_its_special_signs():
    assert "?C" in kilnctl("calc", "balance", env=os.environ | {"PYTHONIOENCODING": "ascii"}).stdout


def test_help_is_given_however_it_is_asked_for():
    assert kilnctl("help").stdout == kilnctl("-h").stdout
    assert "--shadow" in kilnctl("run", "-h").stdout
    assert "--role" in kilnctl("help", "user", "add").stdout


def test_an_operators_command_typed_alone_is_shown_its_place():
    assert (
        "kilnctl command plant set feed_rate 600"
        in kilnctl("set", "plant", "feed_rate", "600", expect=2).stderr
    )
    assert "kilnctl command SITE start" in kilnctl("start", expect=2).stderr


def test_shelving_for_a_small_bare_number_asks_for_its_unit(tmp_path):
    assert "1m or 1h" in kilnctl("command", tmp_path, "shelve", "analyser", "1", expect=2).stderr
