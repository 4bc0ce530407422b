"""`kilnctl calc`."""

import typer

from kilnctl.cli.commands.calc import burning, furnaces, history, steam
from kilnctl.cli.commands.calc.topics import command

_topics = typer.Typer(
    no_args_is_help=True,
    help="Engineering calculations. Each topic but history runs an example when given no arguments.",
)
for _topic in (
    burning.fuel,
    burning.balance,
    burning.envelope,
    furnaces.wall,
    steam.recovery,
    steam.payback,
    burning.limit,
    steam.r1,
    furnaces.furnace_exit,
    furnaces.pre_furnace,
    history.history,
):
    _topics.command(short_help=(_topic.__doc__ or "").splitlines()[0])(command(_topic))

app = typer.Typer()
app.add_typer(_topics, name="calc")
