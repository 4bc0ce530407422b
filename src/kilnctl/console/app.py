"""The console as an ASGI application."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from fastapi import APIRouter, FastAPI

import kilnctl
from kilnctl.console import pages, refusals
from kilnctl.console.api import (
    commands,
    duties,
    emissions,
    history,
    languages,
    live,
    manual,
    production,
    records,
    session,
    shift,
    training,
    waste,
)
from kilnctl.console.api.shapes import Problem
from kilnctl.console.asker import AskersLanguage
from kilnctl.console.context import VIEWER, Context
from kilnctl.console.guard import Guard
from kilnctl.console.service import Service
from kilnctl.controller.controller import Controller
from kilnctl.controller.labels import labels


def make_app(service: Service, *routers: APIRouter) -> FastAPI:
    """`routers` are other packages' routes, served on the same port and outside the API."""
    context = Context(service)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        broadcasting = asyncio.create_task(context.broadcast.run())
        try:
            yield
        finally:
            broadcasting.cancel()
            context.close()

    app = FastAPI(
        title="kilnctl",
        version=kilnctl.__version__,
        openapi_url=None,  # served below, behind the sign-in
        lifespan=lifespan,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers=refusals.HANDLERS,
    )
    app.state.context = context
    app.add_middleware(Guard, settings=context.config.console)
    settings = Controller(context.config).status(signals=False)["settings"]
    known = labels(context.config) | {name: setting["label"] for name, setting in settings.items()}
    app.add_middleware(AskersLanguage, labels=known)

    api = APIRouter(prefix="/api/v1", responses={"4XX": {"model": Problem}})
    api.include_router(session.router)
    api.include_router(languages.router)
    for subject in (
        live,
        commands,
        history,
        emissions,
        shift,
        records,
        duties,
        waste,
        production,
        manual,
        *(() if service.demo is None else (training,)),
    ):
        api.include_router(subject.router, dependencies=[VIEWER])

    @api.get("/openapi.json", dependencies=[VIEWER], include_in_schema=False)
    def openapi() -> dict[str, Any]:
        return app.openapi()

    app.include_router(api)
    for router in (pages.router, *routers):
        app.include_router(router, include_in_schema=False)
    return app
