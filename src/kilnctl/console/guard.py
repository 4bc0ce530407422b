"""What every request passes before it is routed: Host, Origin and size. And the headers of every answer."""

import asyncio
import re
from ipaddress import ip_address
from itertools import accumulate
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from kilnctl.config.console import Console, is_loopback
from kilnctl.console.asker import Worded
from kilnctl.vocabulary.messages import say

LARGEST_BODY_BYTES = 16_384
DEEPEST_BODY = 20
LONGEST_QUERY_BYTES = 4096
BODY_TIMEOUT_S = 10

# The hash is that of the empty text: plotly adds an empty <style>, and fills it through the DOM.
_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; img-src 'self'; "
    "style-src 'self' 'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
_HEADERS = {
    "content-security-policy": _POLICY,
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "cache-control": "no-store",
}


class _Refusal(Exception):
    def __init__(self, status: int, reason: str) -> None:
        self.response = Worded({"detail": reason}, status, {"connection": "close"})


class Guard:
    def __init__(self, app: ASGIApp, settings: Console) -> None:
        self._app = app
        self._settings = settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            self._check(scope)
            unread = [await _whole_body(receive)]
        except _Refusal as refusal:
            return await refusal.response(scope, receive, send_with_headers)

        async def receive_again() -> Message:
            return unread.pop() if unread else await receive()

        return await self._app(scope, receive_again, send_with_headers)

    def _check(self, scope: Scope) -> None:
        headers = Headers(scope=scope)
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        if not self._answers_to(_host_name(f"//{host}")):
            raise _Refusal(
                400, say("The console does not answer to this host name. Add it to console.names.")
            )
        foreign = origin is not None and not self._is_own(origin.lower(), host, scope["scheme"])
        embedded = headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if foreign or (embedded and scope["path"].startswith("/api/")):
            raise _Refusal(403, say("The request comes from another site's page."))
        if len(scope["query_string"]) > LONGEST_QUERY_BYTES:
            raise _Refusal(414, say("The query is longer than {most} bytes.", most=LONGEST_QUERY_BYTES))

    def _answers_to(self, name: str) -> bool:
        """A name that somebody else controls could be pointed at this machine; a bare address cannot."""
        if is_loopback(name) or name == self._settings.host or name in self._settings.names:
            return True
        try:
            ip_address(name)
        except ValueError:
            return False
        return not is_loopback(self._settings.host)

    def _is_own(self, origin: str, host: str, scheme: str) -> bool:
        if origin == f"{scheme}://{host}":
            return True
        # A proxy ends the TLS, and may put its own Host on the request.
        public = (host, *self._settings.names)
        return self._settings.behind_tls_proxy and origin in [f"https://{name}" for name in public]


def _host_name(url: str) -> str:
    try:
        parts = urlsplit(url)
    except ValueError:
        return ""
    return "" if parts.path or "@" in parts.netloc else parts.hostname or ""


def _depth(json: bytes) -> int:
    """The parser's own limit differs from one Python to the next."""
    brackets = re.findall(rb'"(?:[^"\\]|\\.?)*"?|([][{}])', json, re.DOTALL)
    return max(accumulate(1 if each in b"[{" else -1 for each in brackets if each), default=0)


async def _whole_body(receive: Receive) -> Message:
    body = b""
    try:
        async with asyncio.timeout(BODY_TIMEOUT_S):
            while (message := await receive())["type"] == "http.request":
                body += message.get("body", b"")
                if len(body) > LARGEST_BODY_BYTES:
                    raise _Refusal(
                        413, say("The request is larger than {most} bytes.", most=LARGEST_BODY_BYTES)
                    )
                if not message.get("more_body"):
                    if _depth(body) > DEEPEST_BODY:
                        raise _Refusal(
                            400, say("The body is nested deeper than {most} levels.", most=DEEPEST_BODY)
                        )
                    return {"type": "http.request", "body": body}
    except TimeoutError:
        pass
    raise _Refusal(408, say("The request did not arrive whole."))
