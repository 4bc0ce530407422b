"""Takes one interlock out of every controller made afterwards, to show that a test would notice."""

from dataclasses import replace

from kilnctl.controller import permit
from kilnctl.controller.interlocks import interlocks


def knock_out(monkeypatch, name):
    def blinded(config):
        return [
            replace(each, checks=(), floor=None) if each.name == name else each for each in interlocks(config)
        ]

    monkeypatch.setattr(permit, "interlocks", blinded)
