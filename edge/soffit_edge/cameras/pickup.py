"""Collecting the files that a separate camera writes."""

import contextlib
import http.client
import os
import re
import time
import urllib.request
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any, Protocol
from urllib.parse import unquote, urlsplit

from soffit_core.errors import InputError
from soffit_core.images import SUFFIXES, list_images

MAX_PHOTO_BYTES = 400_000_000

_SETTLED_S = 1.0


def photos_so_far(folder: Path) -> list[Path]:
    """By name; none if the folder is empty or has gone."""
    try:
        return list(list_images(folder))
    except (InputError, OSError):
        return []


class Pickup(Protocol):
    def take(self, file_url: str, claimed: set[str]) -> tuple[bytes, str] | None:
        """The bytes and suffix of this new file, or of any that no URL in `claimed` names."""

    def has_new(self) -> bool: ...


def _name(file_url: str) -> str:
    return re.split(r"[/\\]", unquote(file_url))[-1].lower()


class FolderPickup:
    """A card or a share that the camera writes to. What was there at the start is left alone."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder.absolute()
        self._taken = set(self._unseen(set()))
        self._growing: dict[Path, tuple[int, float]] = {}

    def take(self, file_url: str, claimed: set[str]) -> tuple[bytes, str] | None:
        new = self._new_photos()
        named = [path for path in new if path.name.lower() == _name(file_url)]
        # A report that names a photo waits for that photo: another would get the wrong pose.
        if not named and not re.search(r"\.(jpe?g|png|tiff?)$", _name(file_url)):
            others = set(map(_name, claimed))
            named = [path for path in new if path.name.lower() not in others]
        for path in named[:1]:
            if (data := self._read_if_whole(path)) is not None:
                self._taken.add(str(path))
                self._growing.pop(path, None)
                return data, path.suffix
        return None

    def has_new(self) -> bool:
        return bool(self._new_photos())

    def _new_photos(self) -> list[Path]:
        new = set(self._unseen(self._taken))
        folders = sorted({Path(name).parent for name in new})
        return [path for folder in folders for path in photos_so_far(folder) if str(path) in new]

    def _unseen(self, seen: set[str], folder: str | None = None, depth: int = 2) -> Iterator[str]:
        """By name alone, as a card holds thousands. Cameras nest them, as in DCIM/100MEDIA."""
        with contextlib.suppress(OSError), os.scandir(folder or self._folder) as entries:
            for entry in entries:
                if entry.path in seen or entry.name.startswith("."):
                    continue
                if entry.name.lower().endswith(SUFFIXES):
                    yield entry.path
                elif depth and entry.is_dir():
                    yield from self._unseen(seen, entry.path, depth - 1)

    def _read_if_whole(self, path: Path) -> bytes | None:
        try:
            with path.open("rb") as file:
                data = file.read(MAX_PHOTO_BYTES)
        except OSError:
            return None
        size, since_s = self._growing.get(path, (-1, 0.0))
        if size != len(data):
            self._growing[path] = (len(data), time.monotonic())
            return None
        # A JPEG's thumbnail ends as the JPEG does, so even then the size must have held once.
        ends = data.endswith((b"\xff\xd9", b"IEND\xaeB`\x82"))
        return data if data and (ends or time.monotonic() - since_s > _SETTLED_S) else None


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *arguments: Any, **options: Any) -> None:
        return None


class HttpPickup:
    """Fetches what the camera reports, but only from the server that the user named."""

    def __init__(self, base_url: str, timeout_s: float) -> None:
        self._base, self._timeout_s = urlsplit(base_url), timeout_s
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), _NoRedirects)

    def take(self, file_url: str, claimed: set[str]) -> tuple[bytes, str] | None:
        try:
            parts = urlsplit(file_url)
            suffix = PurePosixPath(parts.path).suffix
            if parts[:2] != self._base[:2] or not parts.path.startswith(self._base.path):
                return None
            with self._opener.open(file_url, timeout=self._timeout_s) as response:
                data = response.read(MAX_PHOTO_BYTES)
                if response.length:  # cut short, or too large
                    return None
        except (OSError, ValueError, http.client.HTTPException):
            return None
        return data, suffix if re.fullmatch(r"\.[A-Za-z]{3,4}", suffix) else ".jpg"

    def has_new(self) -> bool:
        return False
