"""`kilnctl init`."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from kilnctl.cli.options import PlantOption, SiteArgument, parse_endpoint
from kilnctl.config.protocols import DEFAULT, PACKAGES

if TYPE_CHECKING:
    _Protocol = str
else:
    _Protocol = Literal[tuple(PACKAGES)]

app = typer.Typer()


@app.command()
def init(
    site: SiteArgument,
    plant: PlantOption = None,
    protocol: Annotated[_Protocol, typer.Option(help="How the PLC is reached.")] = DEFAULT,
    plc: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="The PLC; loopback by default.")
    ] = None,
    timezone: Annotated[str, typer.Option(metavar="ZONE", help="Such as Europe/Warsaw.")] = "UTC",
    language: Annotated[str, typer.Option(metavar="CODE", help="The site's: en or pl.")] = "en",
    minimal: Annotated[
        bool, typer.Option("--minimal", help="Interlocks only, on the fewest signals.")
    ] = False,
    feeder: Annotated[
        Literal["ram", "screw"] | None,
        typer.Option(help="How waste enters the kiln; as on the example plant by default."),
    ] = None,
    test_rig: Annotated[
        bool, typer.Option("--test-rig", help="For a PLC on a bench: with the signals that the rig reads.")
    ] = False,
) -> None:
    """Write a new site's commented plant.yaml."""
    from kilnctl.commissioning.new_site import write_site

    host, port = parse_endpoint(plc, "--plc") if plc else ("127.0.0.1", None)
    path = write_site(
        site,
        plant=plant or "reference",
        protocol=protocol,
        host=host,
        port=port,
        timezone=timezone,
        language=language,
        minimal=minimal,
        feeder=feeder,
        test_rig=test_rig,
    )
    sim = f"kilnctl sim {site}{' --test-rig' if test_rig else ''}"
    print(f"Wrote {path}. Next: {sim}, and in another terminal kilnctl run {site}")
    print(f"To sign in to its console, add a user: kilnctl user add {site} NAME --role engineer")
