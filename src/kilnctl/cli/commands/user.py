"""`kilnctl user`: who may use the console and its API."""

import getpass
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kilnctl.cli.options import JsonOption, SiteArgument, print_json, terminal
from kilnctl.vocabulary.commands import Role
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.folders import plant_file
from kilnctl.vocabulary.times import format_time, parse_duration

if TYPE_CHECKING:
    from kilnctl.console.accounts import Accounts

app = typer.Typer()
user = typer.Typer(no_args_is_help=True, help="Manage the console's users and API tokens.")
app.add_typer(user, name="user")

NameArgument = Annotated[str, typer.Argument(metavar="NAME", help="As the audit trail will show it.")]
RoleOption = Annotated[
    Role, typer.Option(help="A viewer looks, an operator runs the plant, an engineer tunes.")
]


@user.command()
def add(site: SiteArgument, name: NameArgument, role: RoleOption = "viewer") -> None:
    """Add a user. The password is asked for, or read from standard input."""
    with _accounts(site) as accounts:
        name = accounts.check_new(name)
        accounts.add_user(name, role, _new_password(), _who())
    print(f"Added {name} as {role}.")


@user.command()
def token(
    site: SiteArgument,
    name: NameArgument,
    role: RoleOption = "viewer",
    expires: Annotated[str | None, typer.Option(metavar="D", help="Such as 90d; never by default.")] = None,
) -> None:
    """Make a token for a program or a wall screen, and print it, once."""
    lifetime_s = None if expires is None else parse_duration(expires)
    if lifetime_s is not None and not 0 < lifetime_s <= parse_duration("100y"):
        raise InputError(f"--expires {expires}: give more than 0 and at most 100y.")
    with _accounts(site) as accounts:
        print(accounts.add_token(name, role, lifetime_s, _who()))


@user.command()
def password(site: SiteArgument, name: NameArgument) -> None:
    """Give a user a new password, which ends their sessions."""
    with _accounts(site) as accounts:
        name = accounts.find(name).name
        accounts.set_password(name, _new_password(), _who())
    print(f"Changed the password of {name}.")


@user.command()
def role(site: SiteArgument, name: NameArgument, role: Annotated[Role, typer.Argument()]) -> None:
    """Change the role of a user or a token, with effect at once."""
    with _accounts(site) as accounts:
        accounts.set_role(name, role, _who())
    print(f"{name} is now {role}.")


@user.command()
def remove(site: SiteArgument, name: NameArgument) -> None:
    """Remove a user or a token, with effect at once."""
    with _accounts(site) as accounts:
        accounts.remove(name, _who())
    print(f"Removed {name}.")


@user.command("list")
def list_accounts(site: SiteArgument, as_json: JsonOption = False) -> None:
    """Show the users and tokens."""
    from rich.table import Table

    with _accounts(site) as accounts:
        rows = [
            {
                "name": account.name,
                "kind": account.kind,
                "role": account.role,
                "expires": format_time(account.expires) if account.expires else None,
            }
            for _, account in sorted(accounts.all().items())
        ]
    if as_json:
        print_json(rows)
    elif not rows:
        print(f"Nobody can sign in yet. Add a user with: kilnctl user add {site} NAME --role operator")
    else:
        table = Table(*rows[0], box=None, pad_edge=False)
        for row in rows:
            table.add_row(*row.values())
        terminal().print(table)


@contextmanager
def _accounts(site: Path) -> Iterator["Accounts"]:
    from kilnctl.console.accounts import Accounts
    from kilnctl.historian.store import Store

    plant_file(site)
    with Store.open(site) as store:
        yield Accounts(store)


def _who() -> str:
    from kilnctl.runtime.client import local_user

    return local_user()


def _new_password() -> str:
    """Never an argument, which other users of the machine and the shell's history would see."""
    if not sys.stdin.isatty():
        try:
            return sys.stdin.buffer.readline(4096).decode("utf-8-sig").rstrip("\r\n")
        except UnicodeDecodeError:
            raise InputError("The password on standard input is not UTF-8 text.") from None
    first = getpass.getpass("Password: ")
    if getpass.getpass("Again: ") != first:
        raise InputError("The two passwords differ. Nothing was changed.")
    return first
