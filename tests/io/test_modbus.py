import re
import subprocess

import pytest

from tests.support.processes import KILNCTL, free_port, kilnctl, listening, require, started, wait_for


def test_mbpoll_and_check_read_the_simulator(tmp_path):
    mbpoll, port = require("mbpoll", "mbpoll"), free_port()
    kilnctl("init", tmp_path, "--plc", f"127.0.0.1:{port}")
    with started([*KILNCTL, "sim", tmp_path], tmp_path / "log"):
        wait_for(lambda: listening(port))
        command = f"{mbpoll} -1 -0 -B -o 10 -t 3:float -r 0 -c 4 -p {port} 127.0.0.1"
        said = subprocess.run(command.split(), capture_output=True, text=True, check=True).stdout
        checked = kilnctl("check", tmp_path, "--connect").stdout
    *temperatures, o2 = map(float, re.findall(r"\[\d+\]:\s+(\S+)", said))
    assert temperatures == pytest.approx([910] * 3, abs=50)
    assert 6 < o2 < 12
    assert re.search(r"afterburner_temp_a +[89]\d\d\.\d °C +good", checked)


def test_the_io_list_keeps_a_label_as_text_in_a_spreadsheet(tmp_path):
    kilnctl("init", tmp_path, "--minimal")
    listed = kilnctl("map", tmp_path, "--format", "csv", "--set", "signals.stack_co.label==1+1").stdout
    assert "stack_co,in,plc,1,mg/Nm³,input,6,float32,1.0,0.0,'=1+1\n" in listed
