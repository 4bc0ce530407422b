"""A private InfluxDB 1 on loopback, for the demo, the tests and the benchmark."""

import json
import socket
import subprocess
import time
from pathlib import Path
from typing import Any, Self
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

DATABASE = "kilnctl"
_SETTINGS = """reporting-enabled = false
bind-address = "127.0.0.1:{rpc}"
[meta]
dir = "{folder}/meta"
[data]
dir = "{folder}/data"
wal-dir = "{folder}/wal"
query-log-enabled = false
{data}
[monitor]
store-enabled = false
[http]
bind-address = "127.0.0.1:{port}"
log-enabled = false
"""


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


class Influxd:
    """It keeps its port and its data from one `start` to the next. `data` adds to its [data] settings."""

    def __init__(self, folder: Path, data: str = "") -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, port = folder, _free_port()
        self.url = f"http://127.0.0.1:{port}"
        self.overrides = [f"historian.influxdb.url={self.url}", "historian.influxdb.version=1"]
        self.flags = [f"--set={each}" for each in self.overrides]
        settings = _SETTINGS.format(folder=folder, port=port, rpc=_free_port(), data=data)
        (folder / "influxdb.conf").write_text(settings, encoding="utf-8")

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        with (self.folder / "log").open("ab") as log:
            command = ["influxd", "run", "-config", str(self.folder / "influxdb.conf")]
            self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        while True:
            try:
                self.query(f"CREATE DATABASE {DATABASE}")
                return
            except OSError:
                if self._process.poll() is not None:
                    raise RuntimeError((self.folder / "log").read_text()[-2000:]) from None
                time.sleep(0.05)

    def stop(self) -> None:
        self._process.terminate()
        self._process.wait()

    def query(self, text: str, epoch: str = "ms") -> list[dict[str, Any]]:
        """The rows of an InfluxQL query."""
        form = urlencode({"db": DATABASE, "epoch": epoch, "q": text}).encode()
        with build_opener(ProxyHandler({})).open(f"{self.url}/query", form, timeout=120) as answer:
            (result,) = json.load(answer)["results"]
        if "error" in result:
            raise RuntimeError(result["error"])
        return [
            dict(zip(series["columns"], row, strict=True))
            for series in result.get("series", [])
            for row in series.get("values", [])
        ]
