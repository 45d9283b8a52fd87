"""The trained generator, run over a photo of any size."""

import itertools
import math
from pathlib import Path

import cv2
import numpy as np

from soffit_core.arrays import Image
from soffit_core.errors import InputError
from soffit_core.threads import LastingPool
from soffit_models.cracks.contrast import STRIDE_PX, folded_input, padded, relative_brightness
from soffit_models.runtime import ShapeRange, open_session, usable_cores

SHIPPED_WEIGHTS = Path(__file__).parent / "weights" / "cracks.onnx"
INPUT_NAME = "contrast_v1"
"""Carries the version of the input's definition, so that other models are refused."""

SEED_LEVEL = 235
"""A crack must reach this level of the map somewhere..."""
GROW_LEVEL = 80
"""...continues while the map is above this one..."""
MIN_LENGTH_PX = 24
"""...and is at least this long, in pixels of the photo."""

_TILE_PX = 2016  # large, since margins are computed twice
_WORTH_SHARING_PX = 1000  # a longer side than this is split, so that two cores can work
# The network sees 92 px up and left and 77 px down and right, so these margins leave no seam.
_BEFORE_PX, _AFTER_PX = 96, 80
_LARGEST_PX = _BEFORE_PX + _TILE_PX + _AFTER_PX
_SHAPES = ShapeRange(
    *((1, side_px // 2, side_px // 2, 4) for side_px in (STRIDE_PX, _TILE_PX, _LARGEST_PX))
)


class CrackFinder:
    """May be shared between threads. `threads` is how many tiles run at once."""

    def __init__(
        self, weights: Path | str | None = None, backend: str = "auto", threads: int | None = None
    ) -> None:
        path = Path(weights or SHIPPED_WEIGHTS)
        # Photos share the cores: more tiles at once would only take more memory.
        self._cores = LastingPool(threads or usable_cores())
        self._session = open_session(path, backend, threads=1, shapes={INPUT_NAME: _SHAPES})
        try:
            self.probability(np.zeros((STRIDE_PX, STRIDE_PX), np.uint8))
        except ValueError as error:
            raise InputError(
                f"{path}: not a crack network. Give the .onnx file from `soffit train cracks`."
            ) from error

    @property
    def backend(self) -> str:
        return self._session.backend

    @property
    def precision(self) -> str:
        return self._session.precision

    @property
    def fallback_reasons(self) -> list[str]:
        return self._session.fallback_reasons

    def probability(self, image: Image) -> Image:
        """A band along each crack's centreline (255 is sure), at half the resolution.

        Cell (r, c) covers rows 2r and 2r + 1 and columns 2c and 2c + 1 of the image.
        """
        grey = image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
        codes = relative_brightness(padded(grey))
        result = np.empty((codes.shape[0] // 2, codes.shape[1] // 2), np.uint8)

        def fill(tile: tuple[tuple[int, int], ...]) -> None:
            (top, bottom), (left, right) = tile
            y, x = max(top - _BEFORE_PX, 0), max(left - _BEFORE_PX, 0)
            contrast = folded_input(codes[y : bottom + _AFTER_PX, x : right + _AFTER_PX])
            drawn = self._session.run({INPUT_NAME: contrast})[0][0, 0]
            core = drawn[(top - y) // 2 : (bottom - y) // 2, (left - x) // 2 : (right - x) // 2]
            levels = cv2.convertScaleAbs(core, alpha=255)
            result[top // 2 : bottom // 2, left // 2 : right // 2] = levels

        tiles = itertools.product(*map(_spans, codes.shape, _tile_counts(codes.shape)))
        list(self._cores.executor.map(fill, tiles))
        return np.ascontiguousarray(result[: (grey.shape[0] + 1) // 2, : (grey.shape[1] + 1) // 2])


def _tile_counts(shape: tuple[int, ...]) -> list[int]:
    counts = [math.ceil(side_px / _TILE_PX) for side_px in shape]
    if counts == [1, 1] and max(shape) > _WORTH_SHARING_PX:
        counts[shape.index(max(shape))] = 2
    return counts


def _spans(length_px: int, count: int) -> list[tuple[int, int]]:
    """Nearly equal parts that start on multiples of the stride."""
    strides = length_px // STRIDE_PX
    return list(itertools.pairwise(STRIDE_PX * (strides * i // count) for i in range(count + 1)))
