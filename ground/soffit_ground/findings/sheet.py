"""The map as it is drawn and counted: every face unfolded onto one sheet, in millimetres.

The report, the DXF drawing and the table of quantities all take their lines from here.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from soffit_core.arrays import Floats
from soffit_core.damage import DAMAGE_COLOURS, DamageKind
from soffit_core.face import Face
from soffit_ground.findings.editing.lines import distances_along_mm, rectangle
from soffit_ground.findings.model import Crack, Findings, Lane
from soffit_survey.mapping.width_classes import (
    WIDTH_CLASSES,
    WidthClass,
    pieces_by_width,
)

FILLED = WidthClass(np.inf, "filled", DAMAGE_COLOURS[DamageKind.EFFLORESCENCE], "CRACK_FILLED")
CRACK_CLASSES = (*WIDTH_CLASSES, FILLED)


@dataclass(frozen=True)
class SheetFace:
    face: Face
    top_mm: float
    bottom_mm: float
    lanes: dict[int, float]  # the y of each bar, or of each layer on a side face
    unseen: list[Floats]  # rectangles


def sheet_faces(findings: Findings) -> list[SheetFace]:
    """From top to bottom."""

    def laid_out(face: Face, across_mm: float, lanes: tuple[Lane, ...]) -> SheetFace:
        def y_mm(*on_face_mm: float) -> list[float]:
            points_mm = np.column_stack([np.zeros(len(on_face_mm)), on_face_mm])
            return list(findings.on_sheet(face, points_mm)[:, 1].tolist())

        gaps = findings.soffit.unseen if face is Face.SOFFIT else findings.sides[face].unseen
        top_mm, bottom_mm = sorted(y_mm(0, across_mm))
        return SheetFace(
            face,
            top_mm,
            bottom_mm,
            {lane.bar: y_mm(lane.y_mm)[0] for lane in lanes},
            [rectangle(g.start_mm, g.end_mm, *sorted(y_mm(g.top_mm, g.bottom_mm))) for g in gaps],
        )

    faces = [laid_out(face, side.height_mm, side.layers) for face, side in findings.sides.items()]
    faces.append(laid_out(Face.SOFFIT, findings.soffit.width_mm, findings.bars))
    return sorted(faces, key=lambda face: face.top_mm)


def crack_pieces(findings: Findings, schematic: bool = True) -> Iterator[tuple[WidthClass, Floats]]:
    """The cracks, cut where their class changes."""
    for crack in (each for each in findings.cracks if schematic or not each.is_schematic):
        points_mm = findings.on_sheet(crack.face, crack.points_mm)
        pieces = (
            [(FILLED, points_mm)] if crack.filled else pieces_by_width(points_mm, crack.width_mm)
        )
        yield from (piece for piece in pieces if np.ptp(piece[1], axis=0).any())


def width_text(crack: Crack) -> str:
    """In mm. Salt hides the width."""
    return "?" if crack.filled else f"{crack.max_width_mm:.2f}"


def crack_lengths_mm(findings: Findings) -> dict[WidthClass, float]:
    lengths_mm = dict.fromkeys(CRACK_CLASSES, 0.0)
    for width_class, piece in crack_pieces(findings, schematic=False):
        lengths_mm[width_class] += float(distances_along_mm(piece)[-1])
    return lengths_mm


@dataclass(frozen=True)
class DamageTotal:
    count: int
    area_mm2: float | None  # None if a table gave some of it, with no area
    length_mm: float  # along the member, summed over the patches


def damage_totals(findings: Findings) -> dict[DamageKind, DamageTotal]:
    totals = {}
    for kind in DamageKind:
        patches = [patch for patch in findings.damage if patch.kind is kind]
        areas_mm2 = [patch.area_mm2 for patch in patches if patch.area_mm2 is not None]
        totals[kind] = DamageTotal(
            len(patches),
            sum(areas_mm2) if len(areas_mm2) == len(patches) else None,
            sum(patch.x_to_mm - patch.x_from_mm for patch in patches),
        )
    return totals
