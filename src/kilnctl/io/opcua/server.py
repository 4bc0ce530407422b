"""An OPC UA server without asyncua's open doors: no admin, and no session on an unsecured channel."""

import gc
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from hmac import compare_digest
from typing import Any

from asyncua import Server, ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.crypto.security_policies import SECURITY_POLICY_TYPE_MAP

from kilnctl.io.opcua.certificates import Identity
from kilnctl.io.opcua.nodes import security_of
from kilnctl.vocabulary.errors import InputError


class _Door:
    def __init__(
        self, secure: bool, trusts: Callable[[bytes], bool] | None, login: tuple[str, str] | None
    ) -> None:
        self._secure, self._trusts, self._login = secure, trusts, login

    def get_user(
        self,
        _: Any,
        username: str | None = None,
        password: str | None = None,
        certificate: bytes | None = None,
    ) -> Any:
        # The open channel that lists the endpoints has no certificate, and must not carry a session.
        if self._secure and not (certificate and (not self._trusts or self._trusts(certificate))):
            raise ServiceError(ua.StatusCodes.BadCertificateUntrusted)
        given = (username or "", password or "")
        for wanted, got in zip(self._login or given, given, strict=True):
            if not compare_digest(wanted.encode(), got.encode()):
                return None
        return User(UserRole.User)


async def secured_server(
    name: str,
    url: str,
    identity: Identity,
    *,
    security: str = "sign_and_encrypt",
    policy: str = "Basic256Sha256",
    trusts: Callable[[bytes], bool] | None = None,
    login: tuple[str, str] | None = None,
) -> Any:
    """An asyncua Server to add nodes to, and then to pass to `listening`.

    `trusts` is asked about a client's certificate, in DER; without it any will do. `login` is the one user
    and password; without it clients are anonymous. They can write only nodes that are made writable.
    """
    server = Server(user_manager=_Door(security != "none", trusts, login))
    server.set_server_name(name)
    server.product_uri, server.manufacturer_name = "urn:kilnctl", "kilnctl"
    await server.init()
    await server.set_application_uri(identity.uri)
    server.set_endpoint(url)
    server.allow_remote_admin(False)
    server.iserver.certificate, server.iserver.private_key = identity.certificate, identity.key
    wanted = security_of(security, policy)
    server.set_security_policy(
        [kind for kind, row in SECURITY_POLICY_TYPE_MAP.items() if tuple(row[:2]) == wanted]
    )
    server.set_identity_tokens([ua.UserNameIdentityToken if login else ua.AnonymousIdentityToken])
    return server


@asynccontextmanager
async def listening(server: Any) -> AsyncIterator[None]:
    try:
        await server.start()
    except OSError as error:
        why = str(error.strerror).rpartition(": ")[2]
        raise InputError(f"Cannot listen on {server.endpoint.geturl()}: {why}.") from None
    gc.freeze()  # or each full collection searches the standard nodes, for longer than a scan
    try:
        yield
    finally:
        await server.stop()
        for session in list(server.iserver._external_sessions.values()):  # each has a task that times it out
            await session.close_session()
