"""Reading what is to be graded, and an office's table of the diagnoses that it has given."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from soffit_assessment.grades.mlit import Diagnosis
from soffit_assessment.grades.symptoms import Inspected, Line, Patch, Symptoms, on_soffit
from soffit_core.arrays import Floats
from soffit_core.damage import DamageKind
from soffit_core.errors import InputError
from soffit_core.face import Face
from soffit_core.files import TableOptions
from soffit_core.files.settings import plain_word
from soffit_core.files.sheets import candidate_sheets
from soffit_core.member import Member, load_member
from soffit_core.profile import CELL_MM
from soffit_survey.mapping.saved import read_surveyed

MAX_EXAMPLES = 2000
_COLUMNS = (("member", "部材"), ("cracks", "調査"), ("grade", "健全性"))


def read_inspected(path: Path, member: Member, options: TableOptions | None = None) -> Inspected:
    """Of a crack table, a survey's folder, or a folder of one or more flights."""
    surveyed = read_surveyed(path, member, options)
    if surveyed.summary is None:
        lines = [
            _straight(np.array([[x_mm, 0], [x_mm, member.section.width_mm]]), width_mm)
            for x_mm, width_mm in surveyed.crossing_mm
        ]
        return Inspected(member, surveyed.profile, lines=lines)
    try:
        sides = surveyed.summary.get("sides", {})
        patches, lines = [], []
        for name, found in {Face.SOFFIT.value: surveyed.summary, **sides}.items():
            patches += [_patch(each, member, Face(name)) for each in found.get("damage", ())]
            lines += [_line(c, member, Face(name)) for c in found["cracks"] if not c["bar"]]
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
        raise InputError(f"{path}: its map is damaged. Survey the photos again.") from None
    sought = bool(surveyed.summary.get("damage_sought"))
    return Inspected(member, surveyed.profile, patches, lines, sought)


def read_examples(path: Path) -> list[tuple[Symptoms, Diagnosis]]:
    """Each row names a member file and its cracks, relative to the table, and gives I to IV."""
    examples = []
    for number, (member, cracks, grade) in _example_rows(path):
        try:
            diagnosis = Diagnosis(grade)
        except ValueError:
            raise InputError(
                f"{path}, row {number}: the grade {grade[:20]!r} is not I to IV."
            ) from None
        inspected = read_inspected(path.parent / cracks, load_member(path.parent / member))
        examples.append((inspected.symptoms(), diagnosis))
    return examples


def _example_rows(path: Path) -> list[tuple[int, list[str]]]:
    for sheet in candidate_sheets(path):
        for _, cells in sheet.rows:
            words = [plain_word(cell) for cell in cells]
            found = [[words.index(name) for name in names if name in words] for names in _COLUMNS]
            if not all(found):
                continue
            rows = [
                (number, ["".join(cells[at : at + 1]).replace("\\", "/") for at, *_ in found])
                for number, cells in sheet.rows
            ]
            if not 0 < len(rows) <= MAX_EXAMPLES:
                raise InputError(f"{path}: has {len(rows):,} members. Give 1 to {MAX_EXAMPLES:,}.")
            return rows
    raise InputError(f"{path}: no header found. Head its columns member, cracks and grade.")


def _patch(fields: dict[str, Any], member: Member, face: Face) -> Patch:
    outline_mm = np.array(fields["outline_mm"], float).reshape(-1, 2)
    if not (len(outline_mm) and np.isfinite(outline_mm).all()):
        raise ValueError("not an outline")
    outline_mm = on_soffit(member, face, outline_mm)
    return Patch(DamageKind(fields["kind"]), outline_mm, float(fields["area_mm2"]))


def _line(fields: dict[str, Any], member: Member, face: Face) -> Line:
    """A saved map keeps only a crack's extent, which is enough to find its cells."""
    ends_mm = np.array(
        [[fields[f"{axis}_{end}_mm"] for axis in "xy"] for end in ("from", "to")], float
    )
    ends_mm = on_soffit(member, face, ends_mm)
    width_mm = float(fields["max_width_mm"])
    if not 0 <= width_mm < math.inf:
        raise ValueError("not a width")
    return _straight(ends_mm, width_mm)


def _straight(ends_mm: Floats, width_mm: float) -> Line:
    count = 2 + int(np.ptp(ends_mm, axis=0).max() / CELL_MM)
    return Line(np.linspace(ends_mm[0], ends_mm[1], count), width_mm)
