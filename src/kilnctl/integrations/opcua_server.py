"""The status as OPC UA variables that nobody can write. docs/how-to/integration.md lists the nodes."""

import asyncio
import logging
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any, Protocol

from asyncua import ua

from kilnctl.config.opcua_server import OpcUaServer
from kilnctl.config.secrets import read_secret
from kilnctl.console.service import Service
from kilnctl.io.opcua import certificates
from kilnctl.io.opcua.server import listening, secured_server
from kilnctl.vocabulary.messages import say, with_full_stop
from kilnctl.vocabulary.status import Status

NAMESPACE = "urn:kilnctl:site"
IDENTITY = "server"
_EVERY_S = 1.0
_CODES = ua.StatusCodes
_BY_QUALITY = {
    "good": _CODES.Good,
    "over_range": _CODES.UncertainEngineeringUnitsExceeded,
    "stale": _CODES.BadNoCommunication,
    "calibrating": _CODES.BadOutOfService,
}
_TYPES = {bool: ua.VariantType.Boolean, str: ua.VariantType.String}

_Row = tuple[str, bool | str | float | None, int, str]  # identifier, value, status code, unit


class Job(Service, Protocol):
    def wait(self, seconds: float) -> bool: ...
    def condition(self, name: str, text: str | None) -> None: ...


async def serve(job: Job, settings: OpcUaServer) -> None:
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)  # a stranger's knocking must not flood the log
    trusted = {certificates.der(certificates.read_certificate(job.site / name)) for name in settings.clients}
    password = read_secret(job.site, settings.password_env, settings.password_file)
    identity = certificates.own_identity(job.site, IDENTITY, [settings.host])
    host = f"[{settings.host}]" if ":" in settings.host else settings.host
    server = await secured_server(
        f"kilnctl: {job.config.site.name}",
        f"opc.tcp://{host}:{settings.port}",
        identity,
        trusts=trusted.__contains__ if trusted else None,
        login=(settings.user, password) if settings.user and password else None,
    )
    tree = _Tree(server, await server.register_namespace(NAMESPACE))
    await tree.show(await asyncio.to_thread(job.status))
    async with listening(server):
        while await asyncio.to_thread(job.wait, _EVERY_S):
            await tree.show(await asyncio.to_thread(job.status))
            warning = certificates.expiry_warning(
                identity.certificate, say("The OPC UA server's certificate")
            )
            job.condition("certificate.server", with_full_stop(warning) if warning else None)


class _Tree:
    def __init__(self, server: Any, namespace: int) -> None:
        self._namespace = namespace
        self._folders = {"": server.nodes.objects}
        self._variables: dict[str, Any] = {}
        self._server = server

    async def show(self, status: Status | None) -> None:
        """Without a status every value turns bad, so that none passes for fresh."""
        now, unseen = datetime.now(UTC), set(self._variables)
        for name, value, code, unit in _rows(status) if status else ():
            kind = _TYPES.get(type(value), ua.VariantType.Double)
            if name not in self._variables:
                await self._add(name, kind, unit)
            known = ua.Variant(value if kind in _TYPES.values() else float(value or 0), kind)
            await self._write(name, ua.Variant() if value is None else known, code, now)
            unseen.discard(name)
        for name in unseen:
            await self._write(name, ua.Variant(), _CODES.BadNoCommunication, now)

    async def _write(self, name: str, value: Any, code: int, now: datetime) -> None:
        data = ua.DataValue(value, StatusCode=ua.StatusCode(code), SourceTimestamp=now, ServerTimestamp=now)
        await self._server.write_attribute_value(self._variables[name].nodeid, data)

    async def _add(self, name: str, kind: Any, unit: str) -> None:
        path, _, leaf = name.rpartition(".")
        folder = await self._folder(path)
        node = await folder.add_variable(*self._named(name, leaf), ua.get_default_value(kind), kind)
        await node.write_attribute(ua.AttributeIds.Description, ua.DataValue(ua.LocalizedText(unit)))
        self._variables[name] = node

    async def _folder(self, path: str) -> Any:
        if path not in self._folders:
            above, _, leaf = path.rpartition(".")
            self._folders[path] = await (await self._folder(above)).add_folder(*self._named(path, leaf))
        return self._folders[path]

    def _named(self, identifier: str, name: str) -> tuple[Any, Any]:
        return ua.NodeId(identifier, self._namespace), ua.QualifiedName(name, self._namespace)


def _rows(status: Status) -> Iterator[_Row]:
    yield "status.state", status["state"], _CODES.Good, ""
    yield "status.charge_permit", status["charge_permit"], _CODES.Good, ""
    yield "status.first_out", status["first_out"] or "", _CODES.Good, ""
    yield "status.shadow", status["shadow"], _CODES.Good, ""
    yield "status.simulated", status["simulated"], _CODES.Good, ""
    for name, signal in status["signals"].items():
        code = _BY_QUALITY.get(signal["quality"], _CODES.BadSensorFailure)
        yield f"signals.{name}", signal["value"], code, signal["unit"]
    for pollutant, means in status["emissions"].items():
        for name, value in (("half_hour", means["half_hour"]), ("day", means["day"])):
            code = _CODES.BadWaitingForInitialData if value is None else _CODES.Good
            yield f"emissions.{pollutant}.{name}", value, code, "mg/Nm³"
