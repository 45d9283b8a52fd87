"""The calibrated generator: samples of the loss field, given bounds on the crack widths.

The network gives each cell a ladder of log losses, one rung for each of `SCORES`. Noise picks a
place on the ladder, mostly the same for the whole member, and adds the pitting of the report's
spectrum. Every rung rises with every bound, and the noise does not depend on the survey. So with
the same noise, no cell of any sample ever improves when a crack widens or a photo worsens.
"""

import functools
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import ndtri

from soffit_core.arrays import Floats
from soffit_fem.cover import CoverSection
from soffit_fem.fields import Rusting, bounded_pct, gaussian_fields, smooth_gaussian_fields
from soffit_models.corrosion.encoding import STRIDE_CELLS, context
from soffit_models.corrosion.prior import PATCH_MM
from soffit_models.runtime import open_session

WEIGHTS = Path(__file__).with_name("weights") / "calibrated.onnx"
SCORES = (-3.3, -1.645, -0.8, 0.0, 0.8, 1.645, 3.3)  # in standard deviations
MEMBER_WIDE = 0.85  # the share of the score's variance that does not average away along a member
_MAGNIFIED, _MAGNIFIED_DISCOUNT, _SHORTEST_CELLS = 8, 0.1, 7
_SLOPE_ABOVE = 0.4  # the top rung is no cap: an opened bar may prove worse than any crack suggests


@dataclass(frozen=True, eq=False)
class Noise:
    """Standard normal draws, one set for each sample."""

    score: Floats  # (sample, cell)
    bar: Floats  # (sample, bar, 1)
    pitting: Floats  # (sample, bar, cell)

    @classmethod
    def draw(
        cls, bars_mm: Floats, cell_count: int, count: int, rng: np.random.Generator
    ) -> "Noise":
        member = ndtri((rng.permutation(count) + rng.uniform(1e-6, 1 - 1e-6, count)) / count)
        patches = smooth_gaussian_fields(PATCH_MM, cell_count, count, rng)
        score = math.sqrt(MEMBER_WIDE) * member[:, None] + math.sqrt(1 - MEMBER_WIDE) * patches
        return cls(
            score=score.astype(np.float32),
            bar=rng.standard_normal((count, len(bars_mm), 1), np.float32),
            pitting=gaussian_fields(bars_mm, cell_count, count, rng),
        )


def rung_weights(score: Floats) -> Floats:
    """Weights (..., rung, cell) that interpolate a ladder at `score` (..., cell)."""
    weights = [np.interp(score, SCORES, rung).astype(np.float32) for rung in np.eye(len(SCORES))]
    return np.stack(weights, axis=-2)


@dataclass(frozen=True, eq=False)
class Ladder:
    """The generator's answer for one survey."""

    log_loss: Floats  # (bar, rung, cell)
    pitting_sd: float
    bar_sd: float

    def log_level(self, score: Floats) -> Floats:
        """ln of the expected loss (sample, bar, cell) at `score` (sample, cell)."""
        on_ladder = np.einsum("nkc,bkc->nbc", rung_weights(score), self.log_loss)
        return np.asarray(on_ladder + _SLOPE_ABOVE * np.maximum(score - SCORES[-1], 0)[:, None])

    def log_texture(self, noise: Noise) -> Floats:
        texture = self.pitting_sd * noise.pitting + self.bar_sd * noise.bar
        return np.asarray(texture - (self.pitting_sd**2 + self.bar_sd**2) / 2)

    def sample(self, noise: Noise) -> Floats:
        """Loss in percent (sample, bar, cell)."""
        level_pct = np.exp(self.log_level(noise.score))
        return bounded_pct(level_pct * np.exp(self.log_texture(noise)), level_pct)


class Generator:
    """The trained network."""

    def __init__(self, weights: Path = WEIGHTS) -> None:
        self._session = open_session(weights, backend="cpu", threads=1)

    def ladder(self, bounds_mm: Floats, section: CoverSection, rusting: Rusting) -> Ladder:
        """From `encoding.width_bounds_mm`, for any number of bars and cells."""
        whole = self._read(bounds_mm, section, rusting)
        # The network lets clean concrete excuse a short crack, so it also reads the survey
        # magnified. That magnifies the scatter of widths too, which the discount leaves out.
        lasting_mm = median_filter(bounds_mm, (1, 1, _SHORTEST_CELLS), mode="nearest")
        magnified = self._read(lasting_mm.repeat(_MAGNIFIED, axis=-1), section, rusting)
        near = magnified.log_loss[..., _MAGNIFIED // 2 :: _MAGNIFIED] - _MAGNIFIED_DISCOUNT
        return replace(whole, log_loss=np.maximum(whole.log_loss, near))

    def _read(self, bounds_mm: Floats, section: CoverSection, rusting: Rusting) -> Ladder:
        cell_count = bounds_mm.shape[-1]
        extra = -cell_count % STRIDE_CELLS
        padded = np.pad(bounds_mm, [(0, 0), (0, 0), (extra // 2, extra - extra // 2)], "symmetric")
        rungs, sds = self._session.run(
            {
                "bounds_mm": np.ascontiguousarray(padded.swapaxes(0, 1)[None], np.float32),
                "context": context(section, rusting)[None],
            }
        )
        log_loss = np.sort(rungs[0, ..., extra // 2 : extra // 2 + cell_count], axis=1)
        return Ladder(log_loss, *sds[0].tolist())


@functools.cache
def shipped_generator() -> Generator:
    return Generator()
