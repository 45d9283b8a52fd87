"""Puts the routes, the page's files and the guards together."""

import errno
import mimetypes
import sqlite3
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp

from soffit_core.errors import InputError
from soffit_ground.imports import TooLargeError
from soffit_ground.station.services import Services
from soffit_ground.store import NotFoundError
from soffit_ground.web.guards import Guards
from soffit_ground.web.routes import assets, frames, imports, inspections, results

_STATIC = Path(__file__).parent / "static"
# Windows' registry may map any of these to text/plain, and a browser then refuses the file.
_MEDIA_TYPES = {
    ".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml",
}  # fmt: skip
_REFUSED = (
    InputError, RequestValidationError, HTTPException, ClientDisconnect, OSError,
    sqlite3.OperationalError, UnicodeEncodeError,
)  # fmt: skip


def build_app(services: Services, token: str | None) -> ASGIApp:
    for suffix, media_type in _MEDIA_TYPES.items():
        mimetypes.add_type(media_type, suffix)
    # The stock documentation pages load their scripts from the internet.
    app = FastAPI(title="Soffit", docs_url=None, redoc_url=None, openapi_url="/api/openapi.json")
    app.state.services = services
    for module in (assets, inspections, results, frames, imports):
        app.include_router(module.router, prefix="/api")
    app.mount("/static", StaticFiles(directory=_STATIC))
    app.add_api_route("/", _page, include_in_schema=False)
    for kind in _REFUSED:
        app.add_exception_handler(kind, _refusal)
    return Guards(app, token)


def _page() -> Response:
    return FileResponse(_STATIC / "index.html")


async def _refusal(_: Request, error: Exception) -> Response:
    """Every refusal is {"error": one message for a person}."""
    status, message = 400, str(error)
    if isinstance(error, HTTPException):
        status, message = error.status_code, error.detail
    elif isinstance(error, RequestValidationError):
        first = error.errors()[0]
        message = f"{first['loc'][-1]}: {first['msg']}."
    elif isinstance(error, NotFoundError):
        status = 404
    elif isinstance(error, TooLargeError):
        status = 413
    elif isinstance(error, UnicodeEncodeError):
        message = (
            f"The station cannot store {error.object[error.start : error.end]!a} in "
            f"{error.encoding}. Change that name, or start the station with PYTHONUTF8=1."
        )
    elif isinstance(error, OSError):
        status = 507 if error.errno == errno.ENOSPC else 500
        message = f"The station could not use its data folder: {error.strerror}."
    elif isinstance(error, sqlite3.OperationalError):
        status = 507 if "is full" in message else 500
        message = f"The station could not use its database: {error}."
    return JSONResponse({"error": message}, status)
