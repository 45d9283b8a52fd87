"""Does each back end give the CPU's answer, and how fast?"""

import time
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from soffit_core.arrays import Image
from soffit_core.errors import InputError
from soffit_models.cracks.finder import GROW_LEVEL, SEED_LEVEL, CrackFinder
from soffit_models.runtime import BACKENDS

_ENOUGH_AGREEMENT = 0.97


@dataclass(frozen=True)
class BackendCheck:
    backend: str
    available: bool
    ok: bool
    """It ran, found the test cracks, and agreed with the CPU."""
    detail: str
    """One line for people."""
    precision: str | None = None
    agreement: float | None = None
    """Of the pixels that either is sure of, the share that the other also takes for crack."""


def compare_backends(weights: Path | str | None = None) -> list[BackendCheck]:
    """Check every back end, in order of preference. This also builds and caches the engines."""
    picture, cracks = _test_picture()
    checks: dict[str, BackendCheck] = {}
    reference = None
    for backend in reversed(BACKENDS):
        try:
            finder = CrackFinder(weights, backend)
        except InputError as error:
            reason = str(error.__cause__ or error).removeprefix(f"{backend}: ")
            checks[backend] = BackendCheck(backend, False, False, reason)
            continue
        try:
            drawn, seconds = _timed(finder, picture)
        except Exception as error:  # whatever a driver raises is this check's finding
            checks[backend] = BackendCheck(backend, True, False, f"failed while running: {error}")
            continue
        if backend == "cpu":
            reference = drawn
        agreement = None if reference is None else _agreement(drawn, reference)
        found = float(np.mean(drawn[cracks[:, 1] // 2, cracks[:, 0] // 2] >= GROW_LEVEL))
        speed = seconds / (picture.size / 1e6)
        detail = f"{finder.precision}, {1000 * speed:.0f} ms/MP, finds {found:.0%} of test cracks"
        if agreement is not None and backend != "cpu":
            detail += f", {agreement:.1%} agreement with the CPU"
        ok = found >= 0.9 and (agreement is None or agreement >= _ENOUGH_AGREEMENT)
        checks[backend] = BackendCheck(backend, True, ok, detail, finder.precision, agreement)
    return [checks[backend] for backend in BACKENDS]


def _timed(finder: CrackFinder, picture: Image) -> tuple[Image, float]:
    finder.probability(picture)  # the first run of a shape allocates and tunes
    started = time.perf_counter()
    drawn = finder.probability(picture)
    return drawn, time.perf_counter() - started


def _agreement(first: Image, second: Image) -> float:
    sure = np.maximum(first, second) >= SEED_LEVEL
    return float(np.mean(np.minimum(first, second)[sure] >= GROW_LEVEL)) if sure.any() else 1.0


def _test_picture() -> tuple[Image, Image]:
    """A grainy 1080p frame with four wandering dark lines, and the (x, y) of points on them."""
    rng = np.random.default_rng(0)
    picture = rng.normal(170, 9, (1080, 1920)).astype(np.uint8)
    x = np.arange(0, 1920, 6)
    lines = [
        np.column_stack([x, 216 * row + np.cumsum(rng.normal(0, 2.5, len(x)))]).astype(np.int32)
        for row in range(1, 5)
    ]
    for line, (level, thickness) in zip(lines, ((120, 1), (60, 1), (50, 2), (40, 5)), strict=True):
        cv2.polylines(picture, [line], False, (level,), thickness, cv2.LINE_AA)
    return cv2.GaussianBlur(picture, (0, 0), 0.8), np.concatenate(lines)
