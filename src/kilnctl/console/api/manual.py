"""The manual, for the console's own page. These routes are no part of the API that programs may rely on."""

from functools import cache
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import FileResponse, JSONResponse, Response

from kilnctl.console.context import Shared
from kilnctl.console.manual.folder import FIRST_PAGE, PICTURE_TYPES, Manual, own_folder
from kilnctl.console.manual.page import address
from kilnctl.console.manual.search import Found, search
from kilnctl.controller.alarms.listing import AlarmList
from kilnctl.vocabulary.messages import say

router = APIRouter(prefix="/manual", include_in_schema=False)


@cache
def _manual() -> Manual:
    return Manual(own_folder())


@router.get("/contents")
def manual_contents() -> list[tuple[str, list[tuple[str, str]]]]:
    return list(_manual().contents.items())


@router.get("/page")
def manual_page(context: Shared, page: str = FIRST_PAGE, at: str = "", alarm: str = "") -> Response:
    """A page by its name, or the one that explains an alarm."""
    manual, config = _manual(), context.config
    if alarm:
        of_trip = AlarmList(config).of_trip
        page, at = manual.place_of(alarm, {of_trip[name] for name in config.logic.interlocks})
    if page not in manual.names:
        raise HTTPException(404, say("The manual has no such page."))
    found = manual.page(page)
    sections = [(address(page, anchor), heading) for anchor, heading in found.sections]
    return JSONResponse({"name": page, "at": at, "sections": sections, "body": found.body})


@router.get("/search")
def manual_search(find: Annotated[str, Query(max_length=100)] = "") -> list[Found]:
    return search(_manual(), find)


@router.get("/pictures/{name:path}")
def manual_picture(name: str) -> Response:
    if (path := _manual().pictures.get(name)) is None:
        raise HTTPException(404, say("There is no such file."))
    return FileResponse(path, media_type=PICTURE_TYPES[path.suffix])
