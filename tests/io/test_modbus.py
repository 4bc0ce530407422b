import asyncio
import re
import subprocess

import pytest

from kilnctl.config.reference import reference_config
from kilnctl.io.codec import decode, encode
from kilnctl.io.field import Field
from kilnctl.simulator.servers.serving import serve
from kilnctl.simulator.simulation import Simulator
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


def test_a_scaled_integer_in_another_unit():
    keys = ("type=int16", "scale=0.1", "unit=K", "range=[250, 1700]")
    signal = reference_config([f"signals.afterburner_temp_a.{key}" for key in keys]).signals[
        "afterburner_temp_a"
    ]
    assert decode(signal, [11232]) == pytest.approx(850.05)
    assert encode(signal, 850.05) == [11232]
    assert signal.judge(decode(signal, encode(signal, float("nan")))).good is None


async def test_a_missing_register_is_bad_alone_and_a_silent_link_is_stale_until_it_returns():
    port = free_port()
    served = reference_config(port=port, minimal=True)
    simulator = Simulator(served)
    field = Field(reference_config(["signals.stack_co.address=900"], port=port, minimal=True))

    async def until(quality):
        async with asyncio.timeout(60):
            while (readings := await field.read(0.1))["flue_flow"].quality.word != quality:
                pass
        return readings

    async with serve(served, simulator):
        await field.start()
        assert (await until("good"))["stack_co"].reason == "Modbus exception 2 for input 900-901"
        simulator.link_up = False
        await until("stale")
        simulator.link_up = True
        await until("good")
        await field.close()


def test_the_io_list_keeps_a_label_as_text_in_a_spreadsheet(tmp_path):
    kilnctl("init", tmp_path, "--minimal")
    listed = kilnctl("map", tmp_path, "--format", "csv", "--set", "signals.stack_co.label==1+1").stdout
    assert "stack_co,in,plc,1,mg/Nm³,input,6,float32,1.0,0.0,'=1+1\n" in listed
