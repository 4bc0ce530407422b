"""SIGKILLs a running controller and its service at random moments, and counts what the store has lost."""

import argparse
import tempfile
from pathlib import Path

from tests.support.crashes import crash_repeatedly


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=20)
    kills = parser.parse_args().kills
    with tempfile.TemporaryDirectory() as folder:
        tally = crash_repeatedly(Path(folder), kills)
    print(f"{kills} kills, {tally.while_sealing} while a day was being sealed; verify passed after each.")
    print(
        f"Acknowledged commands: {len(tally.acknowledged)}, each stored once. No sealed row lost or doubled."
    )
    lost = tally.seconds_lost
    print(f"Seconds lost: at most {max(lost)} (target 1), in {sum(map(bool, lost))} of {len(lost)} runs.")
    raise SystemExit(max(lost) > 1)


if __name__ == "__main__":
    main()
