"""The database of simulated loss fields and their cracks: one file for each section."""

import dataclasses
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from soffit_core.arrays import Floats
from soffit_core.errors import InputError
from soffit_core.files import atomic_path
from soffit_core.progress import Progress, no_progress
from soffit_fem.cover import CoverSection
from soffit_fem.cover.forward import scattered_widths_mm
from soffit_fem.cover.response import SliceResponse, slice_response
from soffit_fem.cover.share import expansion_mm
from soffit_fem.fields import Rusting
from soffit_models.corrosion import ranges
from soffit_models.corrosion.prior import prior_loss_fields

FORMAT = 1
FIELDS_PER_SECTION = 48
FIELD_CELLS = 128
_HELD_OUT_EVERY = 7  # shares no factor with the number of exposures, which also take turns


@dataclass(frozen=True, eq=False)
class Shard:
    """One section with its fields, as (field, bar, cell)."""

    index: int
    response: SliceResponse
    rusting: Rusting
    loss_pct: Floats
    widths_mm: Floats

    @property
    def section(self) -> CoverSection:
        return self.response.section

    @property
    def held_out(self) -> bool:
        return self.index % _HELD_OUT_EVERY == _HELD_OUT_EVERY - 1


def _random_section(index: int, rng: np.random.Generator) -> tuple[CoverSection, Rusting]:
    def within(bounds: tuple[float, float]) -> float:
        return math.exp(rng.uniform(*np.log(bounds)))

    diameter_mm = float(rng.choice(ranges.DIAMETERS_MM))
    section = CoverSection(
        bar_count=int(within((ranges.BAR_COUNTS[0], ranges.BAR_COUNTS[1] + 1))),
        diameter_mm=diameter_mm,
        spacing_mm=diameter_mm + within(ranges.GAPS_MM),
        cover_mm=within(ranges.COVERS_MM),
        side_cover_mm=within(ranges.SIDE_COVERS_MM),
        strength_mpa=rng.uniform(*ranges.STRENGTHS_MPA),
    )
    kind = ranges.EXPOSURES[index % len(ranges.EXPOSURES)]
    current = rng.uniform(*ranges.CURRENTS_UA_CM2) if kind == "impressed_current" else None
    return section, Rusting(kind, current)


def simulate(
    response: SliceResponse, rusting: Rusting, cell_count: int, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Loss fields from the prior, and the true widths of their cracks."""
    loss_pct = prior_loss_fields(response.section, rusting, cell_count, count, rng)
    share_scores = rng.standard_normal((count, 1, 1))
    pushed_mm = expansion_mm(loss_pct, response.section.diameter_mm, rusting, share_scores)
    return loss_pct, scattered_widths_mm(response, pushed_mm, rng)


def _write(path: Path, shard: Shard, seed: int) -> None:
    with atomic_path(path) as partial:
        np.savez(
            partial,
            format=FORMAT,
            seed=seed,
            index=shard.index,
            section=dataclasses.astuple(shard.section),
            exposure=shard.rusting.kind,
            current_ua_cm2=shard.rusting.current_ua_cm2 or 0.0,
            slice_expansions_mm=shard.response.expansions_mm,
            slice_widths_mm=shard.response.widths_mm,
            loss_pct=shard.loss_pct.astype(np.float16),
            widths_mm=shard.widths_mm.astype(np.float16),
        )


def _read(path: Path, seed: int | None = None) -> Shard:
    with np.load(path) as saved:
        if saved["format"] != FORMAT or seed not in (None, saved["seed"]):
            raise InputError(f"{path}: made by another version or seed. Use an empty folder.")
        bar_count, *sizes = saved["section"].tolist()
        section = CoverSection(int(bar_count), *sizes)
        return Shard(
            index=int(saved["index"]),
            response=SliceResponse(section, saved["slice_expansions_mm"], saved["slice_widths_mm"]),
            rusting=Rusting(str(saved["exposure"]), float(saved["current_ua_cm2"]) or None),
            loss_pct=saved["loss_pct"].astype(np.float32),
            widths_mm=saved["widths_mm"].astype(np.float32),
        )


def _is_current(shard: Shard, rng: np.random.Generator) -> bool:
    """Whether today's prior and forward model give these same cracks."""
    _, widths_mm = simulate(shard.response, shard.rusting, FIELD_CELLS, FIELDS_PER_SECTION, rng)
    return np.allclose(widths_mm, shard.widths_mm, rtol=0.01, atol=1e-4)


def generate(
    folder: Path, field_count: int, seed: int = 0, progress: Progress = no_progress
) -> int:
    """Add the missing sections to `folder`, and return how many fields that makes."""
    folder.mkdir(parents=True, exist_ok=True)
    section_count = math.ceil(field_count / FIELDS_PER_SECTION)
    for index in range(section_count):
        path = folder / f"section-{index:05d}.npz"
        rng = np.random.default_rng([seed, index, 1])
        if path.exists():
            saved = _read(path, seed)
            if index < len(ranges.EXPOSURES) and not _is_current(saved, rng):
                raise InputError(f"{path}: made by another version. Use an empty folder.")
        else:
            section, rusting = _random_section(index, np.random.default_rng([seed, index, 0]))
            response = slice_response(section, rusting)
            fields = simulate(response, rusting, FIELD_CELLS, FIELDS_PER_SECTION, rng)
            _write(path, Shard(index, response, rusting, *fields), seed)
        progress("Cracking the cover", index + 1, section_count)
    return section_count * FIELDS_PER_SECTION


def load(folder: Path) -> list[Shard]:
    paths = sorted(folder.glob("section-*.npz"))
    if not paths:
        raise InputError(
            f"{folder}: no database here. Make it with `soffit train corrosion database`."
        )
    return [_read(path) for path in paths]
