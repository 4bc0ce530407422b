"""Writes docs/images/report.png: page one of the report on a made-up month. Needs pdftoppm."""

import subprocess
import tempfile
from pathlib import Path

from kilnctl.config.site import load_config
from kilnctl.historian.store import Store
from kilnctl.reports.build import build_report
from kilnctl.reports.views import render
from tests.support.months import month

PICTURE = Path(__file__).parent.parent / "docs" / "images" / "report"

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        site = month(Path(folder), troubled=True, name="Reference plant")
        with Store.open(site) as store:
            pdf = render(build_report(store, load_config(site), None, None), "pdf")
    subprocess.run(["pdftoppm", "-png", "-r", "100", "-singlefile", "-", PICTURE], input=pdf, check=True)
