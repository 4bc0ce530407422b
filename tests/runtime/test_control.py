import subprocess
import sys


def test_the_control_process_loads_nothing_heavy():
    code = "import sys, kilnctl.cli.main, kilnctl.runtime.control; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "kilnctl.controller.controller" in loaded.split()
    assert not {"numpy", "pyarrow", "jinja2", "sqlite3"} & set(loaded.split())
