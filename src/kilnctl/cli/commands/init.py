"""`kilnctl init`."""

from typing import Annotated, Literal

import typer

from kilnctl.cli.options import SiteArgument, parse_endpoint
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.folders import PLANT_FILE

app = typer.Typer()


@app.command()
def init(
    site: SiteArgument,
    protocol: Annotated[Literal["modbus", "opcua"], typer.Option(help="How the PLC is reached.")] = "modbus",
    plc: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="The PLC; loopback unless told.")
    ] = None,
    timezone: Annotated[str, typer.Option(metavar="ZONE", help="Such as Europe/Warsaw.")] = "UTC",
    minimal: Annotated[
        bool, typer.Option("--minimal", help="Interlocks only, on the fewest signals.")
    ] = False,
    feeder: Annotated[Literal["ram", "screw"], typer.Option(help="How waste enters the kiln.")] = "ram",
) -> None:
    """Write a new site's commented plant.yaml."""
    from kilnctl.config.model import known_zone
    from kilnctl.config.reference import reference_text
    from kilnctl.config.site import parse_config

    host, port = parse_endpoint(plc, "--plc") if plc else ("127.0.0.1", None)
    text = reference_text(
        name=site.resolve().name[:100] or "Reference plant",
        host=host,
        port=port,
        protocol=protocol,
        timezone=known_zone(timezone),
        minimal=minimal,
        feeder=feeder,
    )
    parse_config(text)
    path = site / PLANT_FILE
    site.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path}: exists already, and is left as it is. Choose another folder.") from None
    if protocol == "opcua":
        from kilnctl.io.opcua.certificates import CLIENT, own_identity

        own_identity(site, CLIENT)
    print(f"Wrote {path}. Next: kilnctl sim {site}, and in another terminal kilnctl run {site}")
