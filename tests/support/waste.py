"""Putting consignments and charges into a store, and running `kilnctl waste`."""

import json

from typer.testing import CliRunner

from kilnctl.cli.main import app
from kilnctl.vocabulary.happenings import Charged, LoadEntered, LoadMarked
from kilnctl.waste import entering
from kilnctl.waste.register import Register
from tests.support.history import DAY, MONDAY

SIGNED = entering.Signature("olga", MONDAY + 30 * DAY)


def arrive(store, at, kg, **fields):
    """`at` counts from MONDAY. Gives the entry's number."""
    register = Register().read(store)
    fields = {"category": 3, "supplier": "A", "document": f"HD-{register.last_number + 1}"} | fields
    load = LoadEntered("consignment", time=MONDAY + at, mass_kg=kg, **fields)
    return entering.add(store, register, load, SIGNED).number


def charged(store, *charges, legal=True, lasted_s=0.0):
    """Each is seconds from MONDAY, and kg."""
    with store.transaction():
        for at, kg in charges:
            store.add_event(Charged(kg, True, legal, lasted_s).at(MONDAY + at))


def mark(store, what, number, at):
    store.add_event(LoadMarked(what, number, MONDAY + at).at(SIGNED.now, "olga"))


def waste(command, site, *arguments):
    """What it prints. A refusal is raised."""
    words = ["waste", command, str(site), *map(str, arguments)]
    result = CliRunner().invoke(app, words, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def listed(site, *flags):
    return json.loads(waste("list", site, "--json", *flags))
