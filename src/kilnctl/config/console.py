"""Where the console listens, and how it is protected."""

import re
from ipaddress import ip_address
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from kilnctl.config.section import Duration, Misfit, Section
from kilnctl.vocabulary.errors import InputError, suggest


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _host_name(text: str) -> str:
    try:
        return str(ip_address(text))
    except ValueError:
        if re.fullmatch(r"(?=.{1,253}$)[\w-]{1,63}(\.[\w-]{1,63})*", text, re.ASCII):
            return text.lower()
    raise InputError(f'"{text[:60]}" is not a host name or address. Write it with no scheme and no port.')


HostName = Annotated[str, AfterValidator(_host_name)]
_MOST_PANELS, _MOST_TILES, _LONGEST_TITLE, _MOST_VESSELS = 8, 12, 40, 4


class Tls(Section):
    certificate: Annotated[str, Field(min_length=1)]
    """A PEM file with the certificate and its chain; relative to the site's folder."""
    key_file: Annotated[str, Field(min_length=1)]
    """A PEM file with the private key, which has no passphrase."""


class Console(Section):
    host: HostName = "127.0.0.1"
    """The address to listen on. Any but loopback needs `tls` or `behind_tls_proxy`."""
    port: Annotated[int, Field(ge=1, le=65535)] = 8080
    """The TCP port."""
    tls: Tls | None = None
    """Serve HTTPS with this certificate."""
    behind_tls_proxy: bool = False
    """True if browsers reach the console only through a proxy that provides TLS."""
    names: tuple[HostName, ...] = ()
    """The DNS names under which browsers reach the console. A request for any other name is refused."""
    session: Annotated[Duration, Field(ge=60, le=30 * 86400)] = 13 * 3600.0
    """How long a sign-in lasts, from 1m to 30d: a little over one shift."""
    panels: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    """Panels of the overview, by title: the signals, calculated values and loops that each shows."""
    gas_path: Annotated[tuple[str, ...], Field(max_length=_MOST_VESSELS)] = ()
    """The titles of those panels that are drawn as vessels before the exhaust fan, in the gas's order."""

    def check_site(self, config: Any) -> None:
        if len(self.panels) > _MOST_PANELS:
            raise Misfit("console.panels", f"has {len(self.panels)}, and the limit is {_MOST_PANELS}.")
        known = {*config.definitions, *config.loops()} if self.panels else set()
        for title, shows in self.panels.items():
            key = f"console.panels.{title[:_LONGEST_TITLE]}"
            if not (title.strip() and title.isprintable() and len(title) <= _LONGEST_TITLE):
                raise Misfit(key, f"a title is one line of at most {_LONGEST_TITLE} characters.")
            if not 1 <= len(shows) <= _MOST_TILES:
                raise Misfit(key, f"should name from 1 to {_MOST_TILES} signals, values or loops.")
            for name in shows:
                if name not in known:
                    raise Misfit(
                        key, f'there is no signal, value or loop "{name[:70]}".{suggest(name, known)}'
                    )
        for title in self.gas_path:
            if title not in self.panels:
                hint = suggest(title, self.panels) or " Add it under console.panels."
                raise Misfit("console.gas_path", f'there is no panel "{title[:70]}".{hint}')

    view_after_session: Annotated[Duration, Field(ge=0, le=365 * 86400)] = 0.0
    """How long a screen goes on showing the plant and sounding its alarms, view-only, after that."""

    @property
    def url(self) -> str:
        """The address at which a browser on this machine finds the console."""
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        return f"{'https' if self.tls else 'http'}://{f'[{host}]' if ':' in host else host}:{self.port}/"

    @model_validator(mode="after")
    def _passwords_never_travel_in_the_clear(self) -> Self:
        if not (is_loopback(self.host) or self.tls or self.behind_tls_proxy):
            raise Misfit(
                "host",
                f"{self.host} is not loopback, so passwords would cross the network in the clear. "
                "Set console.tls, or console.behind_tls_proxy: true if a proxy provides TLS.",
            )
        return self
