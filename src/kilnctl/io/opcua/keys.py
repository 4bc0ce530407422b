"""The keys that OPC UA adds to a device and to a signal."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from kilnctl.config.devices import Device, Text
from kilnctl.config.section import Misfit
from kilnctl.config.signals import Signal

NODE = re.compile(
    r"(?:nsu=(?P<namespace>[^;]+);)?"
    r"(?P<id>i=[0-9]{1,9}|s=.+|g=[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"
    r"|b=(?:[A-Za-z0-9+/]{4})*[A-Za-z0-9+/]{2}(?:[A-Za-z0-9+/]{2}|[A-Za-z0-9+/]=|==))"
)


class OpcUaDevice(Device):
    path: Annotated[str, Field(pattern=r"^(/[A-Za-z0-9_./~%-]*)?$")] = ""
    """What follows the port in an OPC UA server's URL, such as /UA/Server."""
    namespace: Text | None = None
    """The URI of the OPC UA namespace of nodes that name none."""
    security: Literal["sign_and_encrypt", "sign", "none"] = "sign_and_encrypt"
    """OPC UA's message security."""
    policy: Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"] = "Basic256Sha256"
    """OPC UA's security policy."""
    server_certificate: Text | None = None
    """The pinned certificate. By default, certificates/trusted/DEVICE.der by `kilnctl trust`."""
    user: Text | None = None
    """The OPC UA user name. Anonymous by default."""
    password_env: Text | None = None
    """The environment variable that holds that user's password."""
    password_file: Text | None = None
    """Or the file that holds it, in the site."""

    @model_validator(mode="after")
    def _login_is_whole(self) -> Self:
        if bool(self.user) != bool(self.password_env) + bool(self.password_file):
            raise Misfit("user", "a user goes with one of password_env and password_file.")
        if self.user and (self.protocol != "opcua" or self.security != "sign_and_encrypt"):
            raise Misfit("user", "needs OPC UA with sign_and_encrypt, which keeps the password secret.")
        return self


class OpcUaSignal(Signal):
    node: Annotated[str, Field(max_length=1000)] | None = None
    """The OPC UA node: `s=NAME` or `i=NUMBER` in the device's namespace, or `nsu=URI;s=NAME` in another."""
    index: Annotated[int, Field(ge=0, le=9999)] | None = None
    """For an input in an OPC UA node that is an array: its element, with 0 the first."""
    bit: Annotated[int, Field(ge=0, le=63)] | None = None
    """For a bool inside a register, or an OPC UA node that is an integer: its bit, with 0 the lowest."""

    @model_validator(mode="after")
    def _node_is_readable(self) -> Self:
        if self.node is not None and not NODE.fullmatch(self.node):
            index = "a namespace's index changes with the PLC's program. " if "ns=" in self.node[:3] else ""
            raise Misfit(
                "node", f"{index}Write s=NAME, i=NUMBER or nsu=URI;s=NAME, as `kilnctl browse` lists them."
            )
        return self
