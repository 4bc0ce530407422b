"""The sweep of single faults, in the terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from kilnctl.cli.options import print_json, terminal
from kilnctl.scenarios.single_faults.findings import Finding
from kilnctl.scenarios.single_faults.sweep import Sweep
from kilnctl.scenarios.single_faults.views import MEANINGS, consequences, effects, headline, noticed, setting

_LINE_EVERY = 25  # faults, where there is no terminal for a bar


def print_cases(sweep: Sweep, as_json: bool) -> None:
    rows = [(case.name, case.text, case.upset.name) for case in sweep.cases]
    if as_json:
        print_json([dict(zip(("name", "text", "upset"), row, strict=True)) for row in rows])
        return
    table = Table("Fault", "What fails", "Upset", box=None, pad_edge=False)
    table.columns[0].no_wrap = True
    for row in rows:
        table.add_row(*map(Text, row))
    terminal().print(table)


@contextmanager
def progress(total: int) -> Iterator[Callable[[Finding], None]]:
    """On standard error. It has no thread of its own, since the sweep forks."""
    console, done = terminal(stderr=True), count(1)
    console.print(f"Trying {total} single faults on the SIMULATED plant. Ctrl-C ends it early.")
    with Progress(
        *(BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()),
        console=console,
        auto_refresh=False,
        transient=True,
        disable=not console.is_terminal,
    ) as bar:
        task = bar.add_task("", total=total)

        def tell(finding: Finding) -> None:
            number = next(done)
            bar.update(task, completed=number, refresh=True)
            if finding.verdict in ("avoidable harm", "needless stop"):
                console.print(f"{number} of {total}: {finding.case.name}: {finding.verdict}")
            elif number % _LINE_EVERY == 0 and not console.is_terminal:
                console.print(f"{number} of {total}")

        yield tell


def print_sweep(sweep: Sweep) -> None:
    """The worst come last, where a terminal leaves them in sight."""
    console, config = terminal(), sweep.config
    console.print(f"SIMULATED single faults: {config.site.name}, {setting(sweep)}\n")
    for name, run in sorted(sweep.healthy.items()):
        alone = "; ".join(effects(run.minutes[-1].harm, config)) or "no effect"
        console.print(f'Upset "{name}": {sweep.upsets[name].text}. With no fault: {alone}.')
    for verdict, meaning in reversed(MEANINGS.items()):
        table = Table("Fault", "Upset", "Noticed", "Beyond the upset alone", box=None, pad_edge=False)
        for column in table.columns:
            column.overflow = "fold"
        for each in sweep.findings:
            if each.verdict == verdict:
                cells = [each.case.name], [each.case.upset.name], noticed(each), consequences(each, config)
                table.add_row(*(Text("\n".join(lines) or "nothing") for lines in cells))
        if table.rows:
            style = "bold red" if verdict == "avoidable harm" else "bold"
            console.print(Text(f"\n{verdict.capitalize()}: {len(table.rows)}.", style), meaning)
            console.print(table)
    console.print(f"\nSensors with no witness: {', '.join(sweep.sensors.without_witness) or 'none'}.")
    for sensor, errors in sweep.sensors.partly_witnessed.items():
        console.print(f"{sensor} has no witness for {errors}.")
    console.print(Text(f"{headline(sweep)} (simulated).", "" if sweep.passed else "bold red"))
