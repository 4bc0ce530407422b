"""The routes outside the API: the pages' own files."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import FileResponse, RedirectResponse, Response

from kilnctl.console.context import VIEWER, Shared
from kilnctl.vocabulary.messages import say

router = APIRouter()

_STATIC = Path(__file__).with_name("static")
_TYPES = {".css": "text/css", ".html": "text/html", ".js": "text/javascript", ".svg": "image/svg+xml"}


def _files(folder: Path) -> dict[str, Path]:
    """A request can only name one of these, so no path is ever built from it."""
    return {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.suffix in _TYPES}


_OPEN_FILES = _files(_STATIC / "open")
_APP_FILES = _files(_STATIC / "app")
if (_plotly := find_spec("plotly")) and _plotly.origin:  # found, not imported: only its script is used
    _APP_FILES["plotly.min.js"] = Path(_plotly.origin).with_name("package_data") / "plotly.min.js"


def own_text() -> str:
    """All that the pages' own files say."""
    return "".join(path.read_text(encoding="utf-8") for path in _files(_STATIC).values())


def _serve(files: dict[str, Path], name: str, request: Request) -> Response:
    if (path := files.get(name)) is None:
        raise HTTPException(404, say("There is no such file."))
    caching = {"cache-control": "private, no-cache"}
    response = FileResponse(path, headers=caching, media_type=_TYPES[path.suffix], stat_result=path.stat())
    if request.headers.get("if-none-match") == (etag := response.headers["etag"]):
        return Response(status_code=304, headers=caching | {"etag": etag})
    return response


@router.get("/")
def console(request: Request, context: Shared) -> Response:
    if context.identify(request) is None:
        return RedirectResponse("/sign-in", 303)
    return _serve(_APP_FILES, "index.html", request)


@router.get("/sign-in")
def sign_in_page(request: Request, context: Shared) -> Response:
    if context.service.demo is not None:
        return RedirectResponse("/", 303)
    return _serve(_OPEN_FILES, "sign-in.html", request)


@router.get("/open/{name:path}")
def sign_in_asset(name: str, request: Request) -> Response:
    return _serve(_OPEN_FILES, name, request)


@router.get("/app/{name:path}", dependencies=[VIEWER])
def console_asset(name: str, request: Request) -> Response:
    return _serve(_APP_FILES, name, request)
