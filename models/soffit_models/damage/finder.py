"""Runs the damage network on a reduced copy of a photo."""

import math
from enum import IntEnum
from pathlib import Path

import cv2
import numpy as np

from soffit_core.arrays import Floats, Image
from soffit_models.runtime import ShapeRange, open_session

SHIPPED_WEIGHTS = Path(__file__).parent / "weights" / "damage.onnx"
INPUT_NAME = "photo_v1"
"""Carries the version of the input's definition, so that other models are refused."""

TOKEN_PX = 16
"""The encoder describes each square of this size by one vector, a token."""
CELL_PX = 4
"""The maps have one value for each square of this size."""
TOKENS = 330
"""A picture is resized to about this many tokens: 336 by 256 px, if it is 4:3."""

_TOKENS_ACROSS = (6, 48)
_MOST_ENLARGEMENT = 1.3  # a tiny picture gets fewer tokens, as enlarging it adds only work
_SHAPES = ShapeRange(
    *((1, 3, n * TOKEN_PX, n * TOKEN_PX) for n in (_TOKENS_ACROSS[0], 18, _TOKENS_ACROSS[1]))
)
_IMAGENET_MEAN_RGB = np.array([123.675, 116.28, 103.53], np.float32)
_IMAGENET_SD_RGB = np.array([58.395, 57.12, 57.375], np.float32)
_USUAL_GREY, _MOST_GAIN = 110, 3.0


class Channel(IntEnum):
    """The network's maps, in order. They are independent: a bare bar is also lost cover."""

    LOST_COVER = 0
    BAR = 1
    RUST = 2
    EFFLORESCENCE = 3
    NOT_CONCRETE = 4


class DamageFinder:
    """May be shared between threads. `weights` is an .onnx file from `soffit train damage`."""

    def __init__(
        self, backend: str = "auto", threads: int | None = None, weights: Path | str | None = None
    ) -> None:
        self._session = open_session(
            weights or SHIPPED_WEIGHTS, backend, threads, {INPUT_NAME: _SHAPES}
        )

    @property
    def backend(self) -> str:
        return self._session.backend

    def logits(self, image: Image) -> Floats:
        """(rows, columns, Channel) log odds. The cells divide the whole picture evenly."""
        height, width = image.shape[:2]
        tokens = min(TOKENS, height * width * (_MOST_ENLARGEMENT / TOKEN_PX) ** 2)
        columns, rows = (
            int(np.clip(round(math.sqrt(tokens * ratio)), *_TOKENS_ACROSS))
            for ratio in (width / height, height / width)
        )
        picture = resized(image, (columns * TOKEN_PX, rows * TOKEN_PX))
        maps = self._session.run({INPUT_NAME: network_input(picture)})[0][0]
        return np.ascontiguousarray(maps.transpose(1, 2, 0), np.float32)


def resized(image: Image, size_px: tuple[int, int]) -> Image:
    """A BGR copy of a grey, BGR or BGRA picture, `size_px` wide and high."""
    # Averaging every pixel of a large photo would take as long as the network; 16 a cell will do.
    if image.shape[1] > 4 * size_px[0] and image.shape[0] > 4 * size_px[1]:
        image = cv2.resize(image, (4 * size_px[0], 4 * size_px[1]))
    shrinks = image.shape[1] > size_px[0]
    image = cv2.resize(image, size_px, interpolation=cv2.INTER_AREA if shrinks else cv2.INTER_CUBIC)
    if image.ndim == 3 and image.shape[2] >= 3:
        return image[..., :3]
    return cv2.cvtColor(image if image.ndim == 2 else image[..., 0], cv2.COLOR_GRAY2BGR)


def network_input(picture: Image) -> Floats:
    """(1, 3, height, width) standardised RGB. A dark picture is brightened first."""
    brighter_grey = float(np.quantile(picture[::4, ::4, 1], 0.85))
    gain = np.float32(np.clip(_USUAL_GREY / max(brighter_grey, 1), 1, _MOST_GAIN))
    rgb = (np.minimum(picture[..., ::-1] * gain, 255) - _IMAGENET_MEAN_RGB) / _IMAGENET_SD_RGB
    return np.ascontiguousarray(rgb.transpose(2, 0, 1)[None], np.float32)
