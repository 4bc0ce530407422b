"""`kilnctl sim`."""

from typing import Annotated, Literal

import typer

from kilnctl.cli.options import SeedOption, SetOption, SiteArgument, parse_endpoint

app = typer.Typer()


@app.command()
def sim(
    site: SiteArgument,
    listen: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="The site's PLC address unless told.")
    ] = None,
    start: Annotated[Literal["hot", "cold"], typer.Option(help="The plant at the start.")] = "hot",
    seed: SeedOption = 0,
    overrides: SetOption = None,
) -> None:
    """Stand in for the PLC and the plant, until Ctrl-C or SIGTERM."""
    import asyncio
    import signal

    from kilnctl.config.site import load_config
    from kilnctl.simulator.servers.serving import serve
    from kilnctl.simulator.simulation import Simulator

    config = load_config(site, overrides or [])
    endpoint = parse_endpoint(listen, "--listen") if listen else None

    async def until_stopped() -> None:
        stopping = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stopping.set)
        async with serve(config, Simulator(config, start=start, seed=seed), endpoint) as addresses:
            print(f"A SIMULATED {start} plant answers Modbus TCP on {', '.join(addresses)}.", flush=True)
            await stopping.wait()

    asyncio.run(until_stopped())
