"""The read-only OPC UA server for the plant's other systems."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from kilnctl.config.console import HostName
from kilnctl.config.section import Misfit, Section


class OpcUaServer(Section):
    host: HostName = "127.0.0.1"
    """The address to listen on. The server is off unless its section is given."""
    port: Annotated[int, Field(ge=1, le=65535)] = 4841
    """The TCP port."""
    clients: tuple[str, ...] = ()
    """Files with the certificates of the clients that may connect. Any client, if there are none."""
    user: str | None = None
    """The name that clients must sign in with."""
    password_env: str | None = None
    """The environment variable that holds the password."""
    password_file: str | None = None
    """Or the file that does."""

    @model_validator(mode="after")
    def _nobody_gets_in_unasked(self) -> Self:
        if bool(self.user) != bool(self.password_env or self.password_file):
            raise Misfit("user", "a user goes with password_env or password_file. Give both or neither.")
        if not (self.user or self.clients):
            raise Misfit("clients", "anyone could connect. List the clients' certificates, or give a user.")
        return self
