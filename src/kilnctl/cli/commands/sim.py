"""`kilnctl sim`."""

from typing import Annotated, Literal

import typer

from kilnctl.cli.options import SeedOption, SetOption, SiteArgument, parse_endpoint
from kilnctl.vocabulary.errors import InputError

app = typer.Typer()


@app.command()
def sim(
    site: SiteArgument,
    listen: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="The site's PLC address by default.")
    ] = None,
    start: Annotated[
        Literal["hot", "cold"] | None, typer.Option(help="By default as the scenario says, or else hot.")
    ] = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="S", help="Play the events of this scenario: a name or a file.")
    ] = None,
    seed: SeedOption = 0,
    standalone: Annotated[
        bool, typer.Option("--standalone", help="A PLC that charges without kilnctl: for trying --shadow.")
    ] = False,
    test_rig: Annotated[
        bool, typer.Option("--test-rig", help="The PLC is real, and on a bench: write the sensors into it.")
    ] = False,
    overrides: SetOption = None,
) -> None:
    """Stand in for the PLC and the plant, until Ctrl-C or SIGTERM."""
    import asyncio
    import logging
    import signal
    from dataclasses import replace

    from kilnctl.config.site import load_config
    from kilnctl.scenarios.script import load_scenario
    from kilnctl.scenarios.trial import Trial
    from kilnctl.simulator.servers.rig import blind_spots, drive
    from kilnctl.simulator.servers.serving import in_real_time, serve
    from kilnctl.simulator.simulation import Simulator

    if test_rig and (listen or standalone):
        raise InputError("With --test-rig the PLC is real, so --listen and --standalone have no meaning.")
    if scenario and standalone:
        raise InputError("A scenario's PLC waits for the permit. Leave out --standalone or --scenario.")
    endpoint = parse_endpoint(listen, "--listen") if listen else None
    if scenario or test_rig:
        load_config(site, overrides or []).require_watchdog(
            "A test rig" if test_rig else "A scenario over the wire"
        )
    trial = None
    if scenario:
        played = load_scenario(scenario, site, overrides or [])
        played.check_wired(test_rig)
        start = start or played.script.start
        played = replace(played, script=played.script.model_copy(update={"start": start}))
        trial = Trial(played, seed, "test rig" if test_rig else "hil")
        config, simulator = played.config, trial.simulator
    else:
        config, start = load_config(site, overrides or []), start or "hot"
        simulator = Simulator(
            config, start=start, seed=seed, needs_permit=not standalone, plc_logic=not test_rig
        )

    def advance(dt: float) -> None:
        if trial is None:
            simulator.advance(dt)
        elif lines := trial.advance(dt):
            print(*lines, sep="\n", flush=True)

    async def until_stopped() -> None:
        stopping = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stopping.set)
        wire = drive(config, site, simulator) if test_rig else serve(config, site, simulator, endpoint)
        async with wire as places, in_real_time(advance, config.scan):
            doing = "drives the test rig at" if test_rig else "answers"
            for note in blind_spots(config) if test_rig else ():
                print(f"Note: {note}")
            print(f"A SIMULATED {start} plant {doing} {', '.join(places)}.", flush=True)
            logging.getLogger("kilnctl").setLevel(logging.INFO)
            logging.basicConfig(format="%(message)s")
            await stopping.wait()

    logging.getLogger("kilnctl").setLevel(logging.ERROR)  # what goes wrong before then is raised
    asyncio.run(until_stopped())
