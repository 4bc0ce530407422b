"""The plant as it is now."""

import shutil
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel

from kilnctl.console.asker import Worded
from kilnctl.console.context import Shared
from kilnctl.console.description import Plant, describe
from kilnctl.console.stream import LiveStream
from kilnctl.vocabulary.folders import DATA_FOLDER
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.status import Status
from kilnctl.vocabulary.times import format_time

router = APIRouter(tags=["live"])

_EVENTS: dict[str, Any] = {"text/event-stream": {"schema": {"type": "string"}}}


class Storage(BaseModel):
    disk_free_bytes: int
    disk_total_bytes: int
    first_record: str | None
    last_record: str | None
    audit_head: str


@router.get("/plant")
def plant(context: Shared) -> Plant:
    """The equipment, and each signal's label, unit and limits."""
    with context.store() as store:
        return describe(context.config, store.signals(), context.service.demo is not None)


@router.get("/status", response_model=Status)
def status(context: Shared) -> Response:
    """The document of `kilnctl status --json`."""
    if (document := context.service.status()) is None:
        raise HTTPException(503, say("The controller does not answer."))
    return Worded(document)


@router.get("/stream", response_class=Response, responses={200: {"content": _EVENTS}})
async def stream(request: Request, context: Shared) -> Response:
    """Server-sent events, one to ten a second, each `{"clock": seconds, "status": Status or null}`.

    `status` is null while the controller does not answer. `clock` is the server's monotonic time, by which
    a client can tell that it has fallen behind. The stream ends when its session or token does.
    """

    async def still_allowed() -> bool:
        return await run_in_threadpool(context.identify, request) is not None

    return LiveStream(context.broadcast, still_allowed)


@router.get("/storage")
def storage(context: Shared) -> Storage:
    """The disk, the span of the record, and the latest hash of the audit chain."""
    disk = shutil.disk_usage(context.service.site / DATA_FOLDER)
    with context.store() as store:
        span, head = store.span(), store.head()
    return Storage(
        disk_free_bytes=disk.free,
        disk_total_bytes=disk.total,
        first_record=format_time(span[0]) if span else None,
        last_record=format_time(span[1]) if span else None,
        audit_head=head,
    )
