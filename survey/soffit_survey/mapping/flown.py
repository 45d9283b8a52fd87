"""The records of a member's flights: one flight folder, or a folder that holds several."""

import itertools
from dataclasses import dataclass, replace
from pathlib import Path

from soffit_core.errors import InputError
from soffit_core.flight_folder import Flight, is_flight_folder, read_flight
from soffit_core.records import FrameRecord

MOST_DAYS_COMBINED = 30  # beyond this, a sharp old photo could hide a new crack

_US_PER_DAY = 86_400e6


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
        """The good and the usable limit of the strictest flight."""
        measures = (each.settings.measure for each in self.flights)
        return min((each.good_limit_mm, each.usable_limit_mm) for each in measures)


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
    for one, other in itertools.combinations(zip(flights, by_flight, strict=True), 2):
        if objection := _objection(*one, *other):
            names = f"{one[0].folder.name} and {other[0].folder.name}"
            raise InputError(f"{path}: {names} {objection}. Move one of them out of this folder.")
    flown = Flown(flights, [], [])
    for flight, its_records in zip(flights, by_flight, strict=True):
        for record in its_records:
            index, within = len(flown.records), flight.folder.relative_to(path)
            flown.photos.append((flight.folder, record.image))
            image = (within / record.image).as_posix()
            flown.records.append(replace(record, index=index, image=image))
    return flown


def _objection(
    one: Flight, its_records: list[FrameRecord], other: Flight, other_records: list[FrameRecord]
) -> str | None:
    assert one.member is not None and other.member is not None
    if one.member.name != other.member.name:
        return f"are flights of different members, {one.member.name} and {other.member.name}"
    starts_us = _start_utc_us(one, its_records), _start_utc_us(other, other_records)
    if starts_us[0] and starts_us[1]:
        days = int(abs(starts_us[0] - starts_us[1]) / _US_PER_DAY)
        if days > MOST_DAYS_COMBINED:
            return f"were flown {days} days apart, so a sharp old photo could hide a new crack"
    # A photo that counted twice would confirm its own false cracks.
    if _moments(its_records) & _moments(other_records):
        return "hold the same photos, as a flight and its replay do"
    return None


def _start_utc_us(flight: Flight, records: list[FrameRecord]) -> int | None:
    """By the photos if they have times, since a board's own clock may never have been set."""
    return next(filter(None, (each.time_utc_us for each in records)), flight.info.started_utc_us)


def _moments(records: list[FrameRecord]) -> set[tuple[object, ...]]:
    """When and where each photo was taken: two aircraft may shoot at the same time."""
    return {(each.time_utc_us, each.pose.position_ned_m) for each in records if each.time_utc_us}
