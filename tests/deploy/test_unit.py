import subprocess
import sys
from pathlib import Path

from tests.support.processes import require

UNIT = Path(__file__).parents[2] / "deploy" / "kilnctl.service"


def analyze(*arguments):
    program = require("systemd-analyze", "systemd")
    return subprocess.run([program, *map(str, arguments)], capture_output=True, text=True)


def test_systemd_finds_nothing_wrong_with_the_unit(tmp_path):
    here = tmp_path / UNIT.name
    here.write_text(UNIT.read_text().replace("/opt/kilnctl/current/bin", str(Path(sys.executable).parent)))
    done = analyze("verify", here)
    assert (done.returncode, [line for line in done.stderr.splitlines() if "kilnctl" in line]) == (0, [])


def test_the_unit_is_hardened():
    done = analyze("security", "--offline=true", "--threshold=20", UNIT)
    assert done.returncode == 0, done.stdout
