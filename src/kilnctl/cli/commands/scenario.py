"""`kilnctl scenario`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from kilnctl.cli.options import JsonOption, SeedOption, SetOption, print_json, terminal
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.times import parse_duration

if TYPE_CHECKING:
    from kilnctl.scenarios.script import Scenario
    from kilnctl.scenarios.single_faults.sweep import Sweep
    from kilnctl.scenarios.trial import Outcome

app = typer.Typer()


@app.command()
def scenario(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="NAME|FILE...", help="Of the library, or your own files.")
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="Run all of the library that suits.")] = False,
    listing: Annotated[bool, typer.Option("--list", help="List the library.")] = False,
    show: Annotated[bool, typer.Option("--show", help="Print the scenario's file, to copy.")] = False,
    single_faults: Annotated[
        bool,
        typer.Option("--single-faults", help="Try each single fault. Exit 1 if one does avoidable harm."),
    ] = False,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PART[:WAY]", help="With --single-faults: these, with * for anything. Repeatable."
        ),
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, max=256, help="With --single-faults: runs at once; one per core by default."),
    ] = None,
    roughness: Annotated[
        float | None,
        typer.Option(metavar="X", help="With --single-faults: how rough the fire is; 1 is as a real one."),
    ] = None,
    sensor_lag: Annotated[
        float | None,
        typer.Option(metavar="X", help="With --single-faults: thermocouples and O2 probes X times as slow."),
    ] = None,
    site: Annotated[
        Path | None, typer.Option("--site", metavar="SITE", help="The reference plant by default.")
    ] = None,
    strategy: Annotated[
        Literal["baseline", "full"] | None, typer.Option(help="The site's by default.")
    ] = None,
    seed: SeedOption = 0,
    hil: Annotated[
        bool, typer.Option("--hil", help="In real time, as the site's PLC, to any controller.")
    ] = False,
    test_rig: Annotated[
        bool,
        typer.Option("--test-rig", help="With --hil: WRITE sensor values into a PLC that runs no plant."),
    ] = False,
    wait: Annotated[
        str, typer.Option(metavar="D", help="With --hil: how long to wait for a controller.")
    ] = "10m",
    trace: Annotated[Path | None, typer.Option(metavar="CSV", help="Write the plant's true values.")] = None,
    junit: Annotated[
        Path | None, typer.Option(metavar="XML", help="Write the verdicts as JUnit XML.")
    ] = None,
    html: Annotated[Path | None, typer.Option(metavar="PAGE", help="Write an acceptance record.")] = None,
    as_json: JsonOption = False,
    overrides: SetOption = None,
) -> None:
    """Run scenarios on the simulated plant, and judge them. Exit 1 if one fails."""
    from kilnctl.cli import scenario_view
    from kilnctl.config.document import read_text
    from kilnctl.scenarios import script, suite, views

    changes = [*(overrides or []), *([f"control.strategy={strategy}"] if strategy else [])]
    for path in filter(None, (trace, junit, html)):
        suite.check_writable(path)
    given = {"roughness": roughness, "sensor_lag": sensor_lag}
    model = {key: value for key, value in given.items() if value is not None}
    if single_faults:
        from kilnctl.cli import single_faults_view

        if names or everything or hil or test_rig or trace or junit:
            raise InputError(
                "--single-faults takes no scenario, --all, --hil, --test-rig, --trace or --junit."
            )
        sweep = _plan_sweep(site, changes, seed, only or [], model)
        if listing:
            return single_faults_view.print_cases(sweep, as_json)
        if show:
            return print(sweep.scenario_file(), end="")
        raise typer.Exit(_run_sweep(sweep, jobs, as_json, html))
    if only or jobs:
        raise InputError("--only and --jobs go with --single-faults.")
    if model:
        raise InputError(
            "--roughness and --sensor-lag go with --single-faults. A scenario's file has `plant`."
        )
    if listing:
        return scenario_view.print_library(as_json)
    if bool(names) == everything:
        raise InputError("Name a scenario or a file, or else give --all. --list shows the library.")
    names = names or list(script.library())
    if (show or trace) and len(names) > 1:
        raise InputError(f"{'--show' if show else '--trace'} takes one scenario at a time.")
    if show:
        return print(read_text(script.find(names[0])), end="")
    if test_rig and not hil:
        raise InputError("--test-rig goes with --hil.")
    if hil and (strategy or not site):
        raise InputError("--hil needs --site for the register map, and leaves --strategy to the controller.")
    wait_s = parse_duration(wait)
    scenarios, left_out = suite.load_suited(names, site, changes, everything, hil, test_rig)

    outcomes = []
    for each in scenarios:
        if hil and site:
            outcome = _run_wired(each, site, seed, wait_s, test_rig)
        else:
            from kilnctl.scenarios.offline import run_lockstep

            outcome = run_lockstep(each, seed, traced=bool(trace or html))
        outcomes.append(outcome)
        if not as_json:
            scenario_view.print_outcome(outcome, in_full=len(names) == 1)
        if not outcome.finished:
            left_out |= {later.name: "the run was stopped" for later in scenarios[len(outcomes) :]}
            break
    if as_json:
        print_json(views.as_json(outcomes[0]) if len(names) == 1 else views.all_as_json(outcomes, left_out))
    elif len(names) > 1:
        scenario_view.print_summary(outcomes, left_out)
    suite.write_results(outcomes, left_out, trace, junit, html)
    raise typer.Exit(0 if all(outcome.passed for outcome in outcomes) else 1)


def _plan_sweep(
    site: Path | None, changes: list[str], seed: int, only: list[str], model: dict[str, float]
) -> "Sweep":
    from pydantic import ValidationError

    from kilnctl.config.reference import reference_config
    from kilnctl.config.site import load_config
    from kilnctl.scenarios.single_faults.sweep import Sweep
    from kilnctl.simulator.changes import Constants

    try:
        constants = Constants.model_validate(model)
    except ValidationError as invalid:
        error = invalid.errors()[0]
        option = str(error["loc"][0]).replace("_", "-")
        raise InputError(f"--{option}: {error['msg'].removeprefix('Input ')}.") from None
    config = load_config(site, changes).with_watchdog() if site else reference_config(changes)
    return Sweep(config, seed, only, constants)


def _run_sweep(sweep: "Sweep", jobs: int | None, as_json: bool, html: Path | None) -> int:
    """Returns the exit code. After Ctrl-C it still gives what it has found."""
    import signal
    from contextlib import suppress

    from kilnctl.cli import single_faults_view
    from kilnctl.scenarios.single_faults import views
    from kilnctl.vocabulary.files import replacing

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt), single_faults_view.progress(len(sweep.cases)) as tell:
        sweep.run(jobs, tell)
    if html:
        with replacing(html) as scratch:
            scratch.write_text(views.as_html(sweep), "utf-8")
    if as_json:
        print_json(views.as_json(sweep))
    else:
        single_faults_view.print_sweep(sweep)
    return 0 if sweep.passed else 1 if sweep.count("avoidable harm") else 130


def _run_wired(scenario: "Scenario", site: Path, seed: int, wait_s: float, test_rig: bool) -> "Outcome":
    import asyncio
    import signal

    from kilnctl.scenarios.wired import run_wired

    tell = terminal(stderr=True).print
    # asyncio turns Ctrl-C into a cancellation, unless a shell that started us in the background ignores it.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    return asyncio.run(run_wired(scenario, site, tell, seed=seed, wait_s=wait_s, test_rig=test_rig))
