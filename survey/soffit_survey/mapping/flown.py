"""The records of a member's flights: one flight folder, or a folder that holds several."""

import hashlib
import itertools
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from soffit_core.errors import InputError
from soffit_core.flight_folder import Flight, is_flight_folder, read_flight
from soffit_core.records import FrameRecord

MOST_DAYS_COMBINED = 30  # beyond this, a sharp old photo could hide a new crack

_US_PER_DAY = 86_400e6
_SAMPLE_BYTES = 16_384


@dataclass(frozen=True, eq=False)
class Flown:
    """Records are numbered through all the flights."""

    flights: list[Flight]
    records: list[FrameRecord]
    photos: list[tuple[Path, str]]  # of each record: its flight's folder, and its name there

    @property
    def member_name(self) -> str | None:
        member = self.flights[0].member
        return member.name if member else None

    @property
    def started_utc_us(self) -> int | None:
        """Of the last flight."""
        return max(filter(None, (each.info.started_utc_us for each in self.flights)), default=None)

    @property
    def limits_mm(self) -> tuple[float, float]:
        """The strictest good limit, and the strictest usable one."""
        measures = [each.settings.measure for each in self.flights]
        return min(m.good_limit_mm for m in measures), min(m.usable_limit_mm for m in measures)


def flight_folders(path: Path) -> list[Path]:
    """The flight that `path` is, or else those directly inside it."""
    if is_flight_folder(path):
        return [path]
    inside = sorted(path.glob("*")) if path.is_dir() else []
    return [each for each in inside if not each.name.startswith(".") and is_flight_folder(each)]


def read_flown(path: Path) -> Flown:
    """Flights are refused unless they can be one inspection of one member."""
    flights = list(map(read_flight, flight_folders(path)))
    for flight in flights:
        if flight.member is None:
            raise InputError(
                f"{flight.folder}: was flown without a member, so its photos were not located. "
                "Place them with `soffit replay --member`."
            )
    by_flight = [list(flight.records()) for flight in flights]
    compared = map(_Identity.of, flights, by_flight) if len(flights) > 1 else ()
    for one, other in itertools.combinations(compared, 2):
        if objection := _objection(one, other):
            names = f"{one.folder_name} and {other.folder_name}"
            raise InputError(f"{path}: {names} {objection}. Move one of them out of this folder.")
    flown = Flown(flights, [], [])
    for flight, its_records in zip(flights, by_flight, strict=True):
        for record in its_records:
            index, within = len(flown.records), flight.folder.relative_to(path)
            flown.photos.append((flight.folder, record.image))
            image = (within / record.image).as_posix()
            flown.records.append(replace(record, index=index, image=image))
    return flown


@dataclass(frozen=True)
class _Identity:
    """What decides whether two flights can be one inspection."""

    folder_name: str
    member_name: str
    start_utc_us: int | None
    photo_marks: set[object]

    @classmethod
    def of(cls, flight: Flight, records: list[FrameRecord]) -> "_Identity":
        assert flight.member is not None
        # By the photos if they have times, since a board's own clock may never have been set.
        times_us = filter(None, (each.time_utc_us for each in records))
        start_us = next(times_us, flight.info.started_utc_us)
        return cls(flight.folder.name, flight.member.name, start_us, _photo_marks(flight, records))


def _objection(one: _Identity, other: _Identity) -> str | None:
    if one.member_name != other.member_name:
        return f"are flights of different members, {one.member_name} and {other.member_name}"
    if one.start_utc_us and other.start_utc_us:
        days = int(abs(one.start_utc_us - other.start_utc_us) / _US_PER_DAY)
        if days > MOST_DAYS_COMBINED:
            return f"were flown {days} days apart, so a sharp old photo could hide a new crack"
    # A photo that counted twice would confirm its own false cracks.
    if one.photo_marks & other.photo_marks:
        return "hold the same photos, as a flight and its replay do"
    return None


def _photo_marks(flight: Flight, records: list[FrameRecord]) -> set[object]:
    """When and where each photo was taken, and a digest of each placed one that is at hand.

    The place tells apart two aircraft that shoot at once. The digest serves where times are
    lacking, or come from another log.
    """
    marks: set[object] = {(r.time_utc_us, r.pose.position_ned_m) for r in records if r.time_utc_us}
    for path in (flight.folder / record.image for record in records if record.placement):
        with suppress(OSError):
            if path.is_file() and (size := path.stat().st_size):
                with path.open("rb") as file:
                    file.seek(size // 2)
                    marks.add((size, hashlib.sha256(file.read(_SAMPLE_BYTES)).digest()))
    return marks
