import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.long
@pytest.mark.timeout(1200)
def test_the_bundle_installs_with_no_index_runs_the_demo_and_keeps_the_release_before(tmp_path):
    def run(*command, expect=0):
        environment = os.environ | {"PYTHON": sys.executable}
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, umask=0o077
        )
        assert done.returncode == expect, done.stderr
        return done.stdout + done.stderr

    run(ROOT / "deploy/bundle.sh", sys.executable, "bundle")
    earlier = tmp_path / "opt/releases/earlier"
    earlier.mkdir(parents=True)
    (tmp_path / "opt/current").symlink_to(earlier)

    shutil.copytree(tmp_path / "bundle", tmp_path / "damaged")
    next((tmp_path / "damaged/wheels").glob("kilnctl-*")).write_text("cut short")
    assert "damaged" in run("damaged/install.sh", "opt", expect=2)
    assert (tmp_path / "opt/current").resolve() == earlier

    run("bundle/install.sh", "opt")
    run("bundle/install.sh", "opt")  # again: this must not lose the way back
    assert (tmp_path / "opt/previous").resolve() == earlier
    installed = [each for each in (tmp_path / "opt/current").resolve().rglob("*") if not each.is_symlink()]
    assert all(each.stat().st_mode & 0o007 == (each.stat().st_mode >> 6) & 0o005 for each in installed)
    names = "from kilnctl.console.manual.folder import *; print(*Manual(own_folder()).names)"
    pages = {path.relative_to(ROOT / "docs").as_posix() for path in (ROOT / "docs").rglob("*.md")}
    assert set(run("opt/current/bin/python", "-c", names).split()) == pages
    kilnctl = "opt/current/bin/kilnctl"
    run(kilnctl, "demo", "--site", "site", "--speed", "max", "--duration", "30m")
    assert "Traceback" not in (tmp_path / "site/data/service.log").read_text()
    run(kilnctl, "report", "site", "--format", "pdf", "--output", "report.pdf")
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")
    run(kilnctl, "scenario", "link-cut")
