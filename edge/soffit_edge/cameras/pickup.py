"""Collecting the files that a separate camera writes."""

import contextlib
import os
import re
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path
from urllib.parse import unquote

from soffit_core.errors import InputError
from soffit_core.images import SUFFIXES, list_images
from soffit_core.notices import NO_NOTICE

MAX_PHOTO_BYTES = 400_000_000
FOLDER_DEPTH = 2  # cameras nest their photos, as in DCIM/100MEDIA

_SETTLED_S = 1.0
_EMPTY_S = 5.0

File = tuple[bytes, str]
"""A photo's bytes, and its suffix."""


def photos_so_far(folder: Path) -> list[Path]:
    """The folder's photos in order of name; none if it is empty or has gone."""
    try:
        return list(list_images(folder))
    except (InputError, OSError):
        return []


def _parts(place: str) -> list[str]:
    return re.split(r"[/\\]", unquote(place).lower())


def file_name(place: str) -> str:
    """The last part of a path or URL, in lower case."""
    return _parts(place)[-1]


def is_photo(place: str) -> bool:
    name = file_name(place)
    return name.endswith(SUFFIXES) and not name.startswith(".")


def _suffix(place: str) -> str:
    found = re.search(r"(\.[A-Za-z]{3,4})($|\?)", place)
    return found[1] if found else ".jpg"


class Pickup(ABC):
    """Somewhere that photos appear. What was there at the start is left alone."""

    _reads_twice = False  # to be sure that a file has stopped growing

    def __init__(self) -> None:
        self.pattern = "*"  # of the names to collect
        self.hindrance = NO_NOTICE  # why files cannot be read at present, if that is known
        self._taken: set[str] = set()
        self._growing: dict[str, tuple[int, float]] = {}

    def take(self, file_url: str, claimed: set[str]) -> File | None:
        """The new photo that `file_url` names or, if it names none, the oldest not `claimed`."""
        new = self._wanted_photos()
        # A report that names a photo waits for that photo: another would get the wrong pose.
        if is_photo(file_url):
            wanted = [place for place in new if file_name(place) == file_name(file_url)]
        else:
            others = set(map(file_name, claimed))
            wanted = [place for place in new if file_name(place) not in others]
        return self._take_if_whole(wanted[0], len(wanted) > 1) if wanted else None

    def waiting(self) -> set[str]:
        """Where each photo is that has appeared and has not been taken."""
        return set(self._wanted_photos())

    def has_new(self) -> bool:
        return bool(self._wanted_photos())

    def wants(self, place: str) -> bool:
        """Whether the end of this path fits the pattern, part by part, in any letter case."""
        parts, patterns = reversed(_parts(place)), reversed(_parts(self.pattern))
        return all(map(fnmatchcase, parts, patterns))

    def prepare(self) -> None:  # noqa: B027
        """Called before each trigger, to note what is there already if that is not yet known."""

    @abstractmethod
    def _new_photos(self) -> list[str]:
        """Where each photo is that has not been taken, oldest first."""

    @abstractmethod
    def _read(self, place: str) -> bytes | None: ...

    def _wanted_photos(self) -> list[str]:
        new = self._new_photos()
        self._taken.update(place for place in new if not self.wants(place))
        return [place for place in new if place not in self._taken]

    def _take_if_whole(self, place: str, holds_up_others: bool) -> File | None:
        if (data := self._read(place)) is None:
            return None
        size, since_s = self._growing.get(place, (-1, 0.0))
        if size != len(data):
            since_s = time.monotonic()
            self._growing[place] = (len(data), since_s)
        # A JPEG's thumbnail ends as the JPEG does, so where it is cheap the size must also hold.
        ends = data.endswith((b"\xff\xd9", b"IEND\xaeB`\x82"))
        ends &= size == len(data) or not self._reads_twice
        if not ends and time.monotonic() - since_s <= (_SETTLED_S if data else _EMPTY_S):
            return None
        if not (data or holds_up_others):  # an empty file is given up only for a later one's sake
            return None
        self._taken.add(place)
        del self._growing[place]
        return (data, _suffix(place)) if data else None


class FolderPickup(Pickup):
    """A card or a share that the camera writes to."""

    _reads_twice = True

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = str(folder.absolute())
        self._taken = set(self._unseen(self._folder, FOLDER_DEPTH))

    def _new_photos(self) -> list[str]:
        new = set(self._unseen(self._folder, FOLDER_DEPTH))
        folders = sorted({Path(name).parent for name in new})
        in_order = (str(path) for folder in folders for path in photos_so_far(folder))
        return [name for name in in_order if name in new]

    def _unseen(self, folder: str, depth: int) -> Iterator[str]:
        """Photos not yet taken. Only names are read, because a card holds thousands."""
        with contextlib.suppress(OSError), os.scandir(folder) as entries:
            for entry in entries:
                if entry.path in self._taken or entry.name.startswith("."):
                    continue
                if entry.name.lower().endswith(SUFFIXES):
                    yield entry.path
                elif depth and entry.is_dir():
                    yield from self._unseen(entry.path, depth - 1)

    def _read(self, place: str) -> bytes | None:
        try:
            with Path(place).open("rb") as file:
                return file.read(MAX_PHOTO_BYTES)
        except OSError:
            return None


class RemotePickup(Pickup):
    """A camera that serves its files. One that reports where each is need not be able to list."""

    _LIST_EVERY_S = 0.25
    _RETRY_S = 2.0

    def __init__(self) -> None:
        super().__init__()
        self._listed: list[str] | None = None
        self._next_listing_s = 0.0
        self._reports_places = False

    def take(self, file_url: str, claimed: set[str]) -> File | None:
        place = self._place_of(file_url)
        if place is not None and (data := self._read(place)):
            self._reports_places = True
            return data, _suffix(place)
        return super().take(file_url, claimed)

    def prepare(self) -> None:
        if self._listed is None:
            self._next_listing_s = 0.0
            self._new_photos()

    @abstractmethod
    def _place_of(self, file_url: str) -> str | None:
        """Where to read a reported file, if the report says and that is on this camera."""

    @abstractmethod
    def _list(self) -> list[str] | None:
        """Where each photo on the camera is; None if it gives no complete list."""

    def _new_photos(self) -> list[str]:
        if self._reports_places:
            return []
        if (started_s := time.monotonic()) >= self._next_listing_s:
            listed, now_s = self._list(), time.monotonic()
            # A long list must not keep the camera's small computer busy all the time.
            rest_s = max(self._LIST_EVERY_S, 2 * (now_s - started_s))
            self._next_listing_s = now_s + (self._RETRY_S if listed is None else rest_s)
            if listed is not None:
                if self._listed is None:
                    self._taken.update(listed)
                self._listed = listed
        new = [place for place in self._listed or () if place not in self._taken]
        return sorted(new, key=lambda place: re.sub(r"\d+", lambda run: run[0].zfill(20), place))
