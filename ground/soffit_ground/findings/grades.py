"""The grades that detection limits are shown in."""

from typing import Any

import numpy as np

from soffit_core.arrays import Floats, Ints
from soffit_core.profile import CELL_MM
from soffit_ground.findings.model import Limits
from soffit_survey.mapping.width_classes import equal_runs

# The first four run from best to worst. No photo can give the last two a limit: "damaged" is lost
# cover or a salt-filled crack, which counts as seen, and a "deposit" hides the concrete.
GRADES = ("good", "usable", "retake", "unseen", "damaged", "deposit")
GOOD, USABLE, RETAKE, UNSEEN, DAMAGED, DEPOSIT = range(6)


def limit_grades(limit_mm: Floats, limits: Limits) -> Ints:
    """Indices into GRADES; a limit that is not finite is unseen."""
    grades = np.searchsorted([limits.good_mm + 1e-6, limits.usable_mm + 1e-6], limit_mm)
    return np.where(np.isfinite(limit_mm), grades, UNSEEN)


def grade_runs(grades: Ints, length_mm: float) -> list[dict[str, Any]]:
    """One bar's seen cells as stretches of one grade."""
    return [
        {
            "grade": GRADES[grades[start]],
            "start_mm": start * CELL_MM,
            "end_mm": min(stop * CELL_MM, length_mm),
        }
        for start, stop in equal_runs(grades)
        if grades[start] != UNSEEN
    ]
