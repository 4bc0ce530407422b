import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.mark.long
def test_the_demo_runs_from_a_wheel_outside_the_checkout(tmp_path):
    def run(*command):
        return subprocess.run(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True, check=True).stdout

    run(sys.executable, "-m", "build", "--wheel", "--outdir", "dist", ROOT)
    run(sys.executable, "-m", "venv", "venv")
    run("venv/bin/pip", "install", "-c", ROOT / "constraints.txt", *tmp_path.glob("dist/*.whl"))
    said = run("venv/bin/kilnctl", "demo", "--site", "site", "--speed", "max", "--duration", "30m")
    assert "Half-hours: 1 judged" in said
