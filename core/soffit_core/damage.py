"""Damage other than cracks, as a photo shows it and as it lies over the bars."""

from dataclasses import dataclass
from enum import Enum, IntEnum

from soffit_core.arrays import Floats


class DamageKind(str, Enum):
    SPALL = "spall"
    EXPOSED_BAR = "exposed_bar"
    RUST = "rust"
    EFFLORESCENCE = "efflorescence"

    @property
    def is_lost_cover(self) -> bool:
        return self in (DamageKind.SPALL, DamageKind.EXPOSED_BAR)


# For every picture of damage. Each must show on a photo, on white paper and on a dark caption.
DAMAGE_COLOURS = {
    DamageKind.SPALL: "#d6249f",
    DamageKind.EXPOSED_BAR: "#7048ff",
    DamageKind.RUST: "#a5590f",
    DamageKind.EFFLORESCENCE: "#00b8d9",
}


@dataclass(frozen=True, eq=False)
class Damage:
    """One patch in a photo. Patches of different kinds may overlap, as a bar lies in its spall."""

    kind: DamageKind
    outline_px: Floats  # (n, 2), a polygon whose last point joins its first
    area_mm2: float


class Cover(IntEnum):
    """The state of the concrete over one cell of a bar. A higher value is worse."""

    IN_PLACE = 0  # or not seen
    SPALL = 1
    EXPOSED_BAR = 2
