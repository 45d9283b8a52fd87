"""A simply supported reinforced-concrete beam, as its member file describes it."""

import itertools
import math
import re
import unicodedata
from pathlib import Path
from typing import Annotated, Any, Literal

import tomli_w
from pydantic import AfterValidator, Field, field_validator, model_validator

from soffit_core.bar_sizes import nominal_diameter_mm
from soffit_core.evidence import CarriedLoad, Opening
from soffit_core.files.settings import Table, parse_model, parse_toml
from soffit_core.files.text import read_text
from soffit_core.profile import CELL_MM
from soffit_core.service import Service

MAX_BARS = 100


def _within(low: float, high: float, unit: str) -> AfterValidator:
    """Bounds wide enough for any real member, which catch a value typed in another unit."""
    remedy = {"mm": "in millimetres, not metres", "MPa": "in MPa (N/mm²)"}.get(unit, f"in {unit}")

    def check(value: float) -> float:
        if not low <= value <= high:
            advice = remedy if value < low else remedy.removesuffix(", not metres")
            raise ValueError(f"{value:g} is outside {low:g} to {high:g} {unit}. Give it {advice}.")
        return value

    return AfterValidator(check)


_Size = Annotated[float, _within(20, 20_000, "mm")]
_SteelStrength = Annotated[float, _within(100, 2500, "MPa")]


class Section(Table):
    """A rectangle, or a T when a top flange is given."""

    width_mm: _Size  # of the web, and so of the soffit
    height_mm: Annotated[float, _within(30, 10_000, "mm")]  # overall
    flange_width_mm: _Size | None = None  # effective
    flange_thickness_mm: Annotated[float, _within(10, 10_000, "mm")] | None = None

    @model_validator(mode="after")
    def _flange_fits(self) -> "Section":
        if (self.flange_width_mm is None) != (self.flange_thickness_mm is None):
            raise ValueError("a T section needs both flange_width_mm and flange_thickness_mm.")
        if self.top_width_mm < self.width_mm:
            raise ValueError("flange_width_mm is less than width_mm, which is the web's.")
        if (self.flange_thickness_mm or 0) >= self.height_mm:
            raise ValueError("flange_thickness_mm must be less than the overall height_mm.")
        return self

    @property
    def top_width_mm(self) -> float:
        return self.flange_width_mm or self.width_mm

    @property
    def area_mm2(self) -> float:
        overhangs_mm2 = (self.top_width_mm - self.width_mm) * (self.flange_thickness_mm or 0)
        return self.width_mm * self.height_mm + overhangs_mm2


class Span(Table):
    length_mm: Annotated[float, _within(200, 100_000, "mm")]
    supports_mm: tuple[float, float]
    # Equal point loads; none means a uniform load between the supports.
    loads_mm: tuple[float, ...] = Field(default=(), max_length=100)
    dead_load_kn_m: Annotated[float, _within(0, 2000, "kN/m")] = 0  # added to the self-weight

    @model_validator(mode="after")
    def _positions_fit(self) -> "Span":
        left_mm, right_mm = self.supports_mm
        if not 0 <= left_mm < right_mm <= self.length_mm:
            raise ValueError(
                f"supports_mm is [{left_mm:g}, {right_mm:g}]. Give the left support, then the "
                f"right, each between 0 and length_mm ({self.length_mm:g})."
            )
        if self.clear_mm < max(100, self.length_mm / 2):
            raise ValueError(
                f"supports_mm are only {self.clear_mm:g} mm apart, on a length_mm of "
                f"{self.length_mm:g}. Give both in millimetres; at least half of the member "
                "must lie between its supports."
            )
        for x_mm in self.loads_mm:
            if not left_mm + CELL_MM <= x_mm <= right_mm - CELL_MM:
                raise ValueError(
                    f"loads_mm has a load at {x_mm:g}, which is not between the supports "
                    f"({left_mm:g} and {right_mm:g}). Give millimetres from the member's left end."
                )
        return self

    @property
    def clear_mm(self) -> float:
        """From support to support."""
        return self.supports_mm[1] - self.supports_mm[0]


class Concrete(Table):
    strength_mpa: Annotated[float, _within(5, 200, "MPa")]  # mean cylinder strength
    unit_weight_kn_m3: Annotated[float, _within(0, 60, "kN/m³")] = 24.5  # with its steel


class Steel(Table):
    size: str | None = None
    diameter_mm: Annotated[float, _within(2, 80, "mm")]
    yield_mpa: _SteelStrength  # mean

    @model_validator(mode="before")
    @classmethod
    def _diameter_from_size(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        if values.get("size") is None:
            if "diameter_mm" not in values and set(values) <= set(cls.model_fields):
                raise ValueError('the bar size is missing. Add size = "D19", or diameter_mm.')
            return values
        size = str(values["size"]).strip()
        nominal_mm = nominal_diameter_mm(size)
        given_mm = values.get("diameter_mm", nominal_mm)
        if isinstance(given_mm, int | float) and abs(given_mm - nominal_mm) > 0.06 * nominal_mm:
            raise ValueError(f"size {size} and diameter_mm {given_mm:g} disagree. Keep one.")
        plain_size = unicodedata.normalize("NFKC", size).upper().replace("MM", "mm")
        return {**values, "size": plain_size, "diameter_mm": given_mm}

    @property
    def area_mm2(self) -> float:
        """Of one bar."""
        return math.pi * self.diameter_mm**2 / 4


class _Row(Steel):
    count: int = Field(ge=1, le=MAX_BARS)
    cover_mm: Annotated[float, _within(3, 10_000, "mm")]  # clear

    @property
    def centre_mm(self) -> float:
        """From the face that the cover is measured from."""
        return self.cover_mm + self.diameter_mm / 2


class BarLayer(_Row):
    """Tension bars, centred on the section; the cover is from the soffit."""

    spacing_mm: float = Field(default=0, ge=0)  # centre to centre
    tensile_mpa: _SteelStrength | None = None
    rupture_strain: float = Field(default=0.12, ge=0.01, le=0.3)  # of a sound bar, at peak force
    ribbed: bool = True
    hooked: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> "BarLayer":
        if self.count > 1 and self.spacing_mm < self.diameter_mm:
            raise ValueError(
                f"spacing_mm is {self.spacing_mm:g}, so bars of {self.diameter_mm:g} mm overlap. "
                "Give the distance from centre to centre, in millimetres."
            )
        if self.strength_mpa < self.yield_mpa:
            raise ValueError("tensile_mpa is below yield_mpa. Are the two swapped?")
        return self

    @property
    def strength_mpa(self) -> float:
        """The tensile strength; if none is given, a low 1.15 times the yield strength."""
        return self.tensile_mpa or 1.15 * self.yield_mpa


class CompressionBars(_Row):
    """Bars near the top, taken as sound; the cover is from the top face."""


class Stirrups(Steel):
    spacing_mm: Annotated[float, _within(10, 2000, "mm")]
    legs: int = Field(default=2, ge=1, le=20)


class Exposure(Table):
    kind: Literal["natural", "wet_dry", "impressed_current"] = "natural"
    current_ua_cm2: float | None = Field(default=None, gt=0, le=100_000)
    corroded_mm: tuple[float, float] | None = None

    @field_validator("kind", mode="before")
    @classmethod
    def _plain_kind(cls, kind: Any) -> Any:
        if not isinstance(kind, str):
            return kind
        return re.sub(r"[\s/-]+", "_", unicodedata.normalize("NFKC", kind).strip().lower())

    @model_validator(mode="after")
    def _current_has_a_kind(self) -> "Exposure":
        # Read as natural by default, the same cracks would mean a tenth of the loss.
        if self.current_ua_cm2 is not None and "kind" not in self.model_fields_set:
            raise ValueError('current_ua_cm2 is given alone. Add kind = "impressed_current".')
        return self


class Member(Table):
    format: Literal[1] = 1
    name: str = "member"
    section: Section
    span: Span
    concrete: Concrete
    bars: tuple[BarLayer, ...] = Field(min_length=1)  # lowest layer first
    compression_bars: tuple[CompressionBars, ...] = Field(default=(), max_length=10)
    stirrups: Stirrups | None = None
    exposure: Exposure = Exposure()
    openings: tuple[Opening, ...] = Field(default=(), max_length=1000)
    carried_loads: tuple[CarriedLoad, ...] = Field(default=(), max_length=1000)
    service: Service | None = None

    @field_validator("bars", "compression_bars", "openings", "carried_loads", mode="before")
    @classmethod
    def _one_table_is_a_list_of_one(cls, tables: Any) -> Any:
        return [tables] if isinstance(tables, dict) else tables

    @model_validator(mode="after")
    def _possible(self) -> "Member":
        _check_bars_inside(self)
        _check_bars_apart(self)
        _check_lengths(self)
        _check_openings(self)
        # Sorted last, so that the messages above number the layers as the file does.
        self.__dict__["bars"] = tuple(sorted(self.bars, key=lambda layer: layer.cover_mm))
        return self

    @property
    def cell_count(self) -> int:
        return math.ceil(self.span.length_mm / CELL_MM)

    @property
    def bar_count(self) -> int:
        """The rows of a loss field."""
        return sum(layer.count for layer in self.bars)

    @property
    def soffit_bar_count(self) -> int:
        """The rows of a crack profile."""
        return self.bars[0].count

    @property
    def corroded_mm(self) -> tuple[float, float]:
        """The length that may corrode; the rest is known to be sound."""
        return self.exposure.corroded_mm or (0.0, self.span.length_mm)

    def bar_y_mm(self, layer: int = 0) -> list[float]:
        """Each bar's distance from the left edge of the soffit."""
        return _bar_y_mm(self.bars[layer], self.section)


def _bar_y_mm(layer: BarLayer, section: Section) -> list[float]:
    first_mm = (section.width_mm - (layer.count - 1) * layer.spacing_mm) / 2
    return [first_mm + index * layer.spacing_mm for index in range(layer.count)]


def _check_bars_inside(member: Member) -> None:
    section = member.section
    if member.bar_count > MAX_BARS:
        raise ValueError(f"bars: {member.bar_count} bars; at most {MAX_BARS} can be analysed.")
    for number, layer in enumerate(member.bars, 1):
        across_mm = (layer.count - 1) * layer.spacing_mm + layer.diameter_mm
        if across_mm >= section.width_mm:
            raise ValueError(
                f"bars[{number}]: a count of {layer.count} at a spacing_mm of {layer.spacing_mm:g} "
                f"takes {across_mm:g} mm, so bars lie outside the section, whose width_mm is "
                f"{section.width_mm:g}. Correct one of them."
            )
        is_lowest = layer.cover_mm == min(other.cover_mm for other in member.bars)
        highest_mm = section.height_mm / 2 if is_lowest else section.height_mm - layer.diameter_mm
        if layer.centre_mm > highest_mm:
            raise ValueError(
                f"bars[{number}]: a cover_mm of {layer.cover_mm:g} puts the bars outside the "
                f"{'lower half of the ' if is_lowest else ''}section, whose height_mm is "
                f"{section.height_mm:g}. Give the clear cover from the soffit."
            )
    for number, row in enumerate(member.compression_bars, 1):
        too_wide = row.count * row.diameter_mm >= section.top_width_mm
        if too_wide or row.centre_mm >= section.height_mm / 2:
            raise ValueError(
                f"compression_bars[{number}]: the bars lie outside the upper half of the section. "
                "Check their count, and give cover_mm from the top face."
            )


def _check_bars_apart(member: Member) -> None:
    for (first, one), (second, other) in itertools.combinations(enumerate(member.bars, 1), 2):
        pairs = itertools.product(_bar_y_mm(one, member.section), _bar_y_mm(other, member.section))
        across_mm = min(abs(left - right) for left, right in pairs)
        apart_mm = math.hypot(across_mm, one.centre_mm - other.centre_mm)
        if apart_mm < 0.95 * (one.diameter_mm + other.diameter_mm) / 2:
            raise ValueError(
                f"bars[{first}] and bars[{second}] overlap. Give each layer its own cover_mm, "
                "from the soffit."
            )


def _check_lengths(member: Member) -> None:
    if member.span.clear_mm < member.section.height_mm:
        raise ValueError(
            f"span.supports_mm are {member.span.clear_mm:g} mm apart, less than section.height_mm, "
            "so this is not a beam. Give every length in millimetres."
        )
    start_mm, end_mm = member.corroded_mm
    if start_mm < 0 or end_mm > member.span.length_mm or end_mm - start_mm < CELL_MM:
        raise ValueError(
            f"exposure.corroded_mm is [{start_mm:g}, {end_mm:g}]. Give its start and end in "
            f"millimetres, at least {CELL_MM:g} apart and within 0 to {member.span.length_mm:g}."
        )


def _check_openings(member: Member) -> None:
    for number, opening in enumerate(member.openings, 1):
        if opening.bar > member.bar_count or not 0 <= opening.x_mm <= member.span.length_mm:
            raise ValueError(
                f"openings[{number}] is not on the member. Give a bar from 1 to {member.bar_count} "
                f"and an x_mm from 0 to {member.span.length_mm:g}."
            )


def load_member(path: Path | str) -> Member:
    return parse_member(read_text(path), str(path))


def parse_member(toml_text: str, source: str = "member") -> Member:
    return parse_model(Member, parse_toml(toml_text, source), source)


def member_to_toml(member: Member) -> str:
    return tomli_w.dumps(member.model_dump(mode="json", exclude_none=True))
