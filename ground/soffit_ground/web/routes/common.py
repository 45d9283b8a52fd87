"""What the routes share."""

import re
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import Depends, HTTPException, Path, Request
from fastapi.responses import JSONResponse
from pydantic import StringConstraints

from soffit_core.damage import DAMAGE_COLOURS
from soffit_core.notices import Notice, as_notice
from soffit_ground.findings.model import Confirmation
from soffit_ground.findings.plain import plain
from soffit_ground.findings.sheet import FILLED
from soffit_ground.report.wording import Words
from soffit_ground.station.services import Services
from soffit_ground.store import Row
from soffit_survey.mapping.width_classes import WIDTH_CLASSES


async def _services(request: Request) -> Services:
    services: Services = request.app.state.services
    return services


def language_of(request: Request) -> str:
    """The page sends its own. Other programs get English, whatever their locale."""
    return "ja" if request.headers.get("soffit-language") == "ja" else "en"


Language = Annotated[str, Depends(language_of)]
Station = Annotated[Services, Depends(_services)]
Id = Annotated[int, Path(ge=1, lt=2**63)]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]

_INSPECTION_KEYS = (
    "id", "name", "date", "source", "member_id", "member", "bridge", "frames", "state",
    "result_revision", "summary", "bridge_id",
)  # fmt: skip
_FILE_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
)
PALETTE = {
    "width_classes": WIDTH_CLASSES,
    "filled_colour": FILLED.colour,
    "damage_colours": {kind.value: colour for kind, colour in DAMAGE_COLOURS.items()},
}


def answer(content: Any, status: int = 200) -> JSONResponse:
    return JSONResponse(plain(content), status)


def worded(text: str | None, language: str) -> str | None:
    return text and as_notice(text).in_language(language)


def file_headers(disposition: str, stem: str, name: str) -> dict[str, str]:
    stem = re.sub(r"[^\w.-]+", "-", stem).strip("-.")
    return {
        "Content-Disposition": f"{disposition}; filename*=UTF-8''{quote(f'{stem}-{name}')}",
        "Content-Security-Policy": _FILE_POLICY,
    }


def require_current(inspection: Row) -> Row:
    """Anything made from an outdated result would pass for current."""
    if inspection["state"] != "current":
        state = Notice(f"station.state_{inspection['state']}")
        raise HTTPException(409, Notice("station.not_ready", state=state))
    return inspection


def inspection_json(station: Services, row: Row, language: str = "en") -> Row:
    confirmed = station.store.gradings.of_inspection(row["id"])
    if confirmed and not Confirmation(**confirmed).rests_on((row["summary"] or {}).get("graded")):
        confirmed = None
    return {key: row[key] for key in _INSPECTION_KEYS} | {
        "name": Words(language).given_name(row["name"]),
        "error": worded(row["error"], language) if row["state"] == "failed" else None,
        "progress": station.analyst.progress(row["id"]) if row["state"] == "updating" else None,
        "confirmed": confirmed
        and {key: confirmed[key] for key in ("grade", "engineer", "made_utc")},
    }
