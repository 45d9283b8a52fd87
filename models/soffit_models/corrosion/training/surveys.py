"""What a survey reports of true crack widths: hidden cracks, noise, gaps and coarse tables."""

import math

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit, ndtr

from soffit_core.arrays import Floats
from soffit_core.profile import CrackProfile


def _wandering(shape: tuple[int, ...], cells: float, rng: np.random.Generator) -> Floats:
    smooth = gaussian_filter1d(rng.standard_normal(shape), cells, mode="wrap")
    return np.asarray(smooth * math.sqrt(2 * cells * math.sqrt(math.pi)))


def photograph(
    widths_mm: Floats, limit_mm: float | Floats, rng: np.random.Generator
) -> CrackProfile:
    """A full survey that finds 90% of a crack at the limit, and half of one at 0.72 of it."""
    limits_mm = np.broadcast_to(limit_mm, widths_mm.shape).astype(float)
    chance = expit(np.log(widths_mm / limits_mm + 1e-9) / 0.15 + math.log(9))
    found = ndtr(_wandering(widths_mm.shape, 2, rng)) < chance
    noise_mm = (0.1 * limits_mm + 0.08 * widths_mm) * rng.standard_normal(widths_mm.shape)
    read_mm = np.maximum(widths_mm * rng.lognormal(0, 0.1) + noise_mm, 0.01)
    return CrackProfile(np.where(found, read_mm, 0.0), limits_mm, np.full_like(limits_mm, np.nan))


def random_survey(widths_mm: Floats, rng: np.random.Generator) -> CrackProfile:
    """A survey of any quality, from a full set of close-ups to none at all."""
    bar_count, cell_count = widths_mm.shape
    limit_mm = np.full(cell_count, math.exp(rng.uniform(math.log(0.025), math.log(0.9))))
    if rng.random() < 0.3:
        limit_mm *= np.exp(0.6 * _wandering((cell_count,), 10, rng))
    if rng.random() < 0.15:  # stretches of crack clogged by rust, lime or dirt
        clogged = _wandering(widths_mm.shape, rng.uniform(1.5, 5), rng) > rng.uniform(-0.3, 1.3)
        widths_mm = widths_mm * ~clogged
    profile = photograph(widths_mm, limit_mm, rng)
    if rng.random() < 0.2:  # typed from a few readings, or from means
        step = int(rng.choice([5, 10, 20, 40]))
        for start in range(0, cell_count, step):
            block = profile.width_mm[:, start : start + step]
            block[:] = block.mean(axis=1, keepdims=True)
    gap = rng.random()
    if gap < 0.06:
        profile.width_mm[:] = np.nan
    elif gap < 0.24:
        stretches = _wandering((cell_count,), rng.uniform(2, 20), rng)
        profile.width_mm[:, stretches > rng.uniform(-1, 1)] = np.nan
    elif gap < 0.32:
        profile.width_mm[rng.random(bar_count) < 0.4] = np.nan
    return profile
