"""The live stream, as server-sent events.

A client is only ever sent the newest status, so none has a queue to grow.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from kilnctl.console.places import Places
from kilnctl.console.service import Service
from kilnctl.console.stream_message import StreamMessage
from kilnctl.vocabulary.messages import say

MOST_CLIENTS = 100
POLL_S = 0.03
SHORTEST_GAP_S, LONGEST_GAP_S = 0.1, 1.0  # between messages
STUCK_S = 10.0
RECHECK_ACCESS_S = 5.0


class Broadcast:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._newer = asyncio.Event()
        self.message: StreamMessage | None = None
        self.places = Places(say("Too many streams are open. Close some, and try again."))
        self.clients = 0
        self.closed = False

    async def run(self) -> None:
        sent, sent_at = None, 0.0
        while True:
            if self.clients:
                status, now = await asyncio.to_thread(self._service.status), time.monotonic()
                if now - sent_at >= (LONGEST_GAP_S if status is sent else SHORTEST_GAP_S):
                    sent, sent_at = status, now
                    self._publish(StreamMessage({"clock": round(now, 3), "status": status}))
            else:
                sent_at, self.message = 0.0, None
            await asyncio.sleep(POLL_S)

    def close(self) -> None:
        self.closed = True
        self._publish(StreamMessage(None))

    async def after(self, message: StreamMessage | None) -> StreamMessage:
        """The newest message, once it is another than `message`."""
        while self.message is message or not self.message:
            await self._newer.wait()
        return self.message

    def _publish(self, message: StreamMessage) -> None:
        self.message = message
        self._newer.set()
        self._newer = asyncio.Event()


class LiveStream(Response):
    media_type = "text/event-stream"

    def __init__(
        self, broadcast: Broadcast, still_allowed: Callable[[], Awaitable[bool]], status_code: int = 200
    ) -> None:
        self.status_code = status_code
        self.background = None
        self.init_headers({"x-accel-buffering": "no"})  # or nginx would hold the messages back
        self._broadcast = broadcast
        self._still_allowed = still_allowed

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self._broadcast.places.one_of(MOST_CLIENTS):
            await self._stream(receive, send)

    async def _stream(self, receive: Receive, send: Send) -> None:
        self._broadcast.clients += 1
        gone = asyncio.ensure_future(_disconnection(receive))
        try:
            await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
            with suppress(TimeoutError):
                await self._follow(send, gone)
        finally:
            gone.cancel()
            self._broadcast.clients -= 1
        return await send({"type": "http.response.body", "body": b""})

    async def _follow(self, send: Send, gone: asyncio.Future[None]) -> None:
        message, checked = None, time.monotonic()
        while not (gone.done() or self._broadcast.closed):
            message = await self._broadcast.after(message)
            async with asyncio.timeout(STUCK_S):
                await send({"type": "http.response.body", "body": message.encoded(), "more_body": True})
            if time.monotonic() - checked > RECHECK_ACCESS_S:
                if not await self._still_allowed():
                    return
                checked = time.monotonic()


async def _disconnection(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass
