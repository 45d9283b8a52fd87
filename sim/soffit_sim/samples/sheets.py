"""Photos of printed sheets: a chessboard, and Soffit's own target."""

import cv2
import numpy as np
from numpy.random import Generator

from soffit_calibration import Camera
from soffit_calibration.procedures.target import SIZE_MM, black_boxes_mm
from soffit_core.arrays import Floats, Image
from soffit_sim import render

# Turns of the board about the picture's x, y and z, and where its centre is held.
BOARD_POSES = (
    ((25, 0, 0), (-85, -70)), ((-25, 5, 0), (85, 70)), ((0, 28, 0), (80, -70)),
    ((5, -28, 0), (-80, 70)), ((18, 18, 20), (0, 0)), ((-20, -15, -15), (20, -10)),
    ((0, -25, 90), (130, 0)), ((0, 25, 90), (-130, 0)), ((-22, 0, 0), (0, -65)),
    ((22, 0, 0), (0, 65)),
)  # fmt: skip

_BOARD_STANDOFF_MM = 720.0
_PAPER, _INK, _WALL = 0.7, 0.03, 0.3
_MARGIN_MM = 10.0


def chessboard() -> tuple[Floats, float]:
    """9 × 6 inner corners and 25 mm squares: its share of ink, and its texels to a millimetre."""
    squares = np.indices((7, 10)).sum(axis=0) % 2
    return np.pad(np.kron(squares, np.ones((100, 100))), 80), 4.0


def board_photo(camera: Camera, sheet: tuple[Floats, float], pose: int, rng: Generator) -> Image:
    turn_deg, shift_mm = BOARD_POSES[pose]
    return _photo(camera, *sheet, turn_deg, (*shift_mm, _BOARD_STANDOFF_MM), rng)


def target_photo(camera: Camera, standoff_mm: float, rng: Generator) -> Image:
    """The sheet lies on its side, to fit the frame."""
    per_mm = 10.0
    width, height = (round((side_mm + 2 * _MARGIN_MM) * per_mm) for side_mm in SIZE_MM)
    ink = np.zeros((height, width), np.float32)

    def shares(start_mm: float, length_mm: float) -> tuple[slice, Floats]:
        start = (start_mm + _MARGIN_MM) * per_mm
        end = start + length_mm * per_mm
        cells = np.arange(int(start), int(end) + 1)
        covered = np.minimum(cells + 1, end) - np.maximum(cells, start)
        return slice(cells[0], cells[-1] + 1), covered

    for left_mm, top_mm, width_mm, height_mm in black_boxes_mm():
        (rows, down), (columns, across) = shares(top_mm, height_mm), shares(left_mm, width_mm)
        ink[rows, columns] += np.outer(down, across)
    return _photo(camera, ink.clip(0, 1), per_mm, (0, 0, 88), (0, 0, standoff_mm), rng)


def _photo(
    camera: Camera,
    ink: Floats,
    per_mm: float,
    turn_deg: tuple[float, float, float],
    centre_mm: tuple[float, float, float],
    rng: Generator,
) -> Image:
    """Through a lens with no distortion."""
    axes = cv2.Rodrigues(np.radians(np.array(turn_deg, float)))[0]
    middle = (np.array(ink.shape[::-1]) - 1) / 2
    across = axes[:, :2] / per_mm
    to_pixels = camera.matrix @ np.column_stack([across, centre_mm - across @ middle])
    # Texels finer than pixels would alias, and thin lines would then gain or lose ink.
    sheet = cv2.GaussianBlur(np.asarray(_PAPER + (_INK - _PAPER) * ink, np.float32), (0, 0), 0.8)
    light = cv2.warpPerspective(sheet, to_pixels, camera.size_px, borderValue=(_WALL,))
    return render.photograph(np.asarray(light, np.float32), render.Shot(jpeg_quality=None), rng)
