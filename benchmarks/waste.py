"""The waste register over years of made-up charges, beside SQLite's bare sum of them."""

import argparse
import json
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from kilnctl.historian.store import Store
from kilnctl.vocabulary.happenings import Charged, LoadEntered
from kilnctl.vocabulary.messages import to_json
from kilnctl.waste.account import account, plain, waiting
from kilnctl.waste.stock import StockReader

BEGIN, DAY_S = 1_600_000_000, 86_400
CHARGES_A_DAY, CONSIGNMENTS_A_DAY, CHARGE_KG = 400, 4, 42.5


def fill(store: Store, days: int) -> None:
    """The charges are written without their hashes, which nothing here reads."""
    one = Charged(CHARGE_KG, True, True).at(0)
    row = (one.kind, one.subject, one.text, json.dumps({**one.data, "$sentence": to_json(one.text)}))
    each = CHARGES_A_DAY // CONSIGNMENTS_A_DAY
    with store.transaction():
        for number in range(1, days * CONSIGNMENTS_A_DAY + 1):
            arrival = BEGIN + (number - 1) * DAY_S / CONSIGNMENTS_A_DAY
            load = LoadEntered("consignment", number, None, each * CHARGE_KG + 1, 3, document=str(number))
            store.add_event(load.at(arrival, "benchmark"))
            store.connection.executemany(
                "INSERT INTO events VALUES (NULL, ?, ?, ?, ?, '', ?, '')",
                ((arrival + n * DAY_S / CHARGES_A_DAY, *row) for n in range(each)),
            )


def timed(label: str, work: Callable[[], object]) -> None:
    began = time.process_time()
    work()
    print(f"  {label:44} {time.process_time() - began:6.2f} s of CPU")


def main(years: int) -> None:
    days, reader = years * 365, StockReader()
    end = BEGIN + days * DAY_S
    with tempfile.TemporaryDirectory() as folder, Store.open(Path(folder)) as store:
        fill(store, days)
        print(f"{days * CHARGES_A_DAY:,} charges, {days * CONSIGNMENTS_A_DAY:,} consignments")
        bare = "SELECT sum(json_extract(data, '$.kg')) FROM events WHERE kind = 'charge'"
        timed("SQLite's sum of the charges", lambda: store.connection.execute(bare).fetchone())
        timed("The stock, from nothing", lambda: waiting(reader.read(store)))
        store.add_event(Charged(CHARGE_KG, True, True).at(end))
        timed(
            "The console's page, after one more charge",
            lambda: plain([waiting(stock := reader.read(store)), account(stock, end - 30 * DAY_S)]),
        )
        store.added = frozenset()  # no copy of these events is wanted


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=5)
    main(**vars(parser.parse_args()))
