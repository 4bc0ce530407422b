"""The demo's site: a folder without data, whose links all lead to the demo's own simulator."""

import socket
import tempfile
from pathlib import Path

from kilnctl.config.model import Config
from kilnctl.config.reference import reference_text
from kilnctl.config.site import load_config
from kilnctl.energy.catching_up import catch_up
from kilnctl.historian.store import Store
from kilnctl.reports.build import build_report
from kilnctl.reports.model import Report
from kilnctl.runtime.loading import Loaded, load
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.folders import DATA_FOLDER, PLANT_FILE


def prepare(site: Path | None, port: int | None, plant: str | None = None) -> tuple[Path, Loaded]:
    site = site or Path(tempfile.mkdtemp(prefix="kilnctl-demo-"))
    if any((site / DATA_FOLDER).glob("*")):
        raise InputError(
            f"{site}: holds data already, which the demo must not add to. Choose another folder."
        )
    if not (site / PLANT_FILE).exists():
        site.mkdir(parents=True, exist_ok=True)
        text = reference_text(plant=plant or "reference", name="Demo plant")
        (site / PLANT_FILE).write_text(text, encoding="utf-8")
    elif plant:
        raise InputError(f"{site}: has a {PLANT_FILE} already. Leave out --plant, or choose another folder.")
    config = load_config(site)
    if port and not _bound(port):
        raise InputError(f"--port {port}: is in use. Choose another, or leave the flag out.")
    overrides = [
        "interlocks.recovery=10s",  # spares the newcomer a wait
        "console.host=127.0.0.1",
        *["console.tls=null"] * bool(config.console.tls),
        f"console.port={port or _bound(config.console.port) or _bound(0)}",
    ]
    for name, device in config.devices.items():
        moved = device.addressing.over_tcp(device)
        overrides += [f"devices.{name}.{key}={value or 'null'}" for key, value in moved.items()]
        overrides += [f"devices.{name}.host=127.0.0.1", f"devices.{name}.port={_bound(0)}"]
    return site, load(site, overrides)


def _bound(port: int) -> int | None:
    """The port if it is free. 0 stands for any."""
    try:
        with socket.create_server(("127.0.0.1", port)) as probe:
            return int(probe.getsockname()[1])
    except OSError:
        return None


def closing_report(site: Path, config: Config) -> Report:
    with Store.open(site) as store:
        catch_up(store, config)
        return build_report(store, config, None, None)
