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
