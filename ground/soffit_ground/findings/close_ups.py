"""Close-up photos of the worst damage, turned to lie as the map does."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import cv2
import numpy as np

from soffit_core.arrays import Floats, Image
from soffit_core.errors import InputError
from soffit_core.face import Face
from soffit_core.shrinking import shrunk
from soffit_ground.findings.backdrop import encode_jpeg
from soffit_ground.findings.model import Crack, Findings, Patch
from soffit_ground.findings.photos import View

MOST_CLOSE_UPS = 12
SIZE_PX = (560, 420)

_CRACK_VIEW_MM = 120.0
_OUTSIDE_BGR = (236, 232, 228)


@dataclass(frozen=True, eq=False)
class CloseUp:
    item: Crack | Patch
    centre_mm: Floats  # on the sheet of unfolded faces
    across_mm: float
    image: str
    jpeg: bytes


@dataclass(frozen=True)
class Pictures:
    """What a report shows of the photos."""

    mosaic: bytes | None = None  # of the soffit
    close_ups: tuple[CloseUp, ...] = ()
    sides: Mapping[Face, bytes | None] = field(default_factory=dict)  # their mosaics


def close_ups(
    findings: Findings, view_of: Callable[[Face, Floats, float], View | None]
) -> Iterator[CloseUp]:
    """Lost cover takes up to half of the places, then the widest cracks, then other damage."""
    lost = [patch for patch in findings.damage if patch.kind.is_lost_cover][: MOST_CLOSE_UPS // 2]
    items: list[Crack | Patch] = [*lost, *findings.cracks, *findings.damage[len(lost) :]]
    for item in items[:MOST_CLOSE_UPS]:
        if isinstance(item, Crack):
            centre_mm, across_mm = item.widest_point_mm, _CRACK_VIEW_MM
        else:
            centre_mm = (item.outline_mm.min(axis=0) + item.outline_mm.max(axis=0)) / 2
            extent_mm = np.ptp(item.outline_mm, axis=0) * SIZE_PX[0] / SIZE_PX
            across_mm = max(1.3 * float(extent_mm.max()), _CRACK_VIEW_MM)
        try:
            view = view_of(item.face, centre_mm, across_mm)
        except InputError:  # a damaged picture costs its close-up and nothing else
            continue
        if view is not None:
            photo_mm = np.ptp(view.placement.outline_mm(view.size_px), axis=0)
            across_mm = min(across_mm, float(photo_mm.max()))  # a long stain outruns its photo
            # The left face's y runs up the sheet.
            ends_mm = findings.on_sheet(item.face, np.array([centre_mm, centre_mm + 1]))
            crop = _rectified(view, centre_mm, (ends_mm[1] - ends_mm[0]) * across_mm / SIZE_PX[0])
            yield CloseUp(item, ends_mm[0], across_mm, view.name, encode_jpeg(crop, 80))


def _rectified(view: View, centre_mm: Floats, step_mm: Floats) -> Image:
    image, size_px, placement = view.image, view.size_px, view.placement
    photo_mm_per_px = placement.mm_per_px(np.array([size_px]) / 2)[0]
    share = min(size_px[0] / image.shape[1] * photo_mm_per_px / step_mm[0], 1)
    image = shrunk(image, np.ceil(np.array(image.shape[1::-1]) * share).astype(int))
    grid = np.stack(np.meshgrid(*(np.arange(n) - (n - 1) / 2 for n in SIZE_PX)), axis=-1)
    pixels = placement.to_pixels(centre_mm + grid.reshape(-1, 2) * step_mm).reshape(grid.shape)
    source = ((pixels + 0.5) * image.shape[1::-1] / size_px - 0.5).astype(np.float32)
    return cv2.remap(
        image, source[..., 0], source[..., 1], cv2.INTER_CUBIC, borderValue=_OUTSIDE_BGR
    )
