"""Spalls, bare bars, rust and efflorescence in one photo, and where cracks cannot be sought."""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from scipy.special import expit, logit

from soffit_calibration import Scale
from soffit_core.arrays import Bools, Floats, Image
from soffit_core.damage import Damage, DamageKind
from soffit_models.damage import Channel, DamageFinder
from soffit_models.damage.finder import CELL_PX, TOKEN_PX, TOKENS
from soffit_vision.measure.damage_outlines import outline_patches
from soffit_vision.measure.limit.quality import cell_centres_px
from soffit_vision.measure.region import Region


class _Rule(NamedTuple):
    """A patch is a connected area above `edge`, with at least `cells` map cells above `core`."""

    edge: float
    core: float
    cells: float


_RULES = {
    Channel.LOST_COVER: _Rule(0.5, 0.9, 8),
    Channel.BAR: _Rule(0.5, 0.75, 3),
    Channel.RUST: _Rule(0.5, 0.7, 2),
    Channel.EFFLORESCENCE: _Rule(0.35, 0.8, 4),
    Channel.NOT_CONCRETE: _Rule(0.6, 0.9, 30),
}
_CHANNELS = {
    DamageKind.SPALL: Channel.LOST_COVER,
    DamageKind.EXPOSED_BAR: Channel.BAR,
    DamageKind.RUST: Channel.RUST,
    DamageKind.EFFLORESCENCE: Channel.EFFLORESCENCE,
}
_COARSEST_MM_PER_PX = 5.0  # of the network's picture: a 16 mm bar must stay three pixels wide
_MOST_TILES_ACROSS = 4
_TILE_MARGIN_CELLS = 4


@dataclass(frozen=True, eq=False)
class Surface:
    """What a photo shows other than cracks. The maps' cells divide the whole photo evenly."""

    patches: tuple[Damage, ...]
    """Within the region only. A spall's outline includes the bars in it."""
    unsearchable: Bools
    """Lost cover, deposits and what is not concrete: no crack limit may be claimed there."""
    probabilities: Floats
    """(rows, columns, Channel)."""

    def probability(self, kind: DamageKind) -> Floats:
        return self.probabilities[..., _CHANNELS[kind]]

    @property
    def not_concrete(self) -> Floats:
        return self.probabilities[..., Channel.NOT_CONCRETE]


def find_damage(
    finder: DamageFinder,
    image: Image,
    scale: Scale,
    region: Region | None = None,
    overview: Floats | None = None,
) -> Surface:
    """Look at a grey or BGR photo. A grey one shows no rust.

    `overview` is `finder.logits(image)`, if that has been run already.
    """
    whole = finder.logits(image) if overview is None else overview.copy()
    logits = _with_tiles(whole, finder, image, scale.mm_per_px)
    if image.ndim == 2 or image.shape[2] < 3:
        logits[..., Channel.RUST] = -20
    masks = _masks(logits)
    inside = _inside(region, image.shape, logits.shape)
    patches = [
        patch
        for kind, channel in _CHANNELS.items()
        for patch in outline_patches(kind, masks[channel] & inside, image.shape, scale)
    ]
    hidden = masks[Channel.LOST_COVER] | masks[Channel.EFFLORESCENCE] | masks[Channel.NOT_CONCRETE]
    share = cv2.resize(hidden.astype(np.float32), logits.shape[1::-1], interpolation=cv2.INTER_AREA)
    return Surface(tuple(patches), np.asarray(share >= 0.5), expit(logits))


def _with_tiles(whole: Floats, finder: DamageFinder, image: Image, mm_per_px: float) -> Floats:
    """Add the logits of tiles to the whole photo's, if that shows too much of the bridge."""
    height, width = image.shape[:2]
    reduction = math.sqrt(height * width / TOKENS) / TOKEN_PX
    wanted = math.ceil(reduction * mm_per_px / _COARSEST_MM_PER_PX)
    count = min(wanted, int(reduction), _MOST_TILES_ACROSS)
    if count < 2:
        return whole
    rows, columns = (count * side for side in whole.shape[:2])
    total, weight = (
        np.zeros((rows, columns, len(Channel)), np.float32),
        np.zeros((rows, columns, 1)),
    )
    for (top, bottom), (left, right) in itertools.product(
        _spans(rows, count), _spans(columns, count)
    ):
        tile = image[
            top * height // rows : -(-bottom * height // rows),
            left * width // columns : -(-right * width // columns),
        ]
        # Each tile counts least at its rim, where it lacks context, so that no seam shows.
        fade = np.outer(*(np.bartlett(n + 2)[1:-1] for n in (bottom - top, right - left)))[
            ..., None
        ]
        total[top:bottom, left:right] += fade * _resampled(finder.logits(tile), fade.shape)
        weight[top:bottom, left:right] += fade
    tiled = total / weight
    # The whole photo gives context, but may not veto what is too small for it to show.
    return np.maximum(tiled, (tiled + _resampled(whole, tiled.shape)) / 2).astype(np.float32)


def _spans(cells: int, count: int) -> list[tuple[int, int]]:
    """Equal parts, each overlapping its neighbours."""
    cuts = itertools.pairwise(range(0, cells + 1, cells // count))
    return [(max(a - _TILE_MARGIN_CELLS, 0), min(b + _TILE_MARGIN_CELLS, cells)) for a, b in cuts]


def _resampled(maps: Floats, shape: tuple[int, ...]) -> Floats:
    return np.dstack([cv2.resize(plane, shape[1::-1]) for plane in cv2.split(maps)])


def _masks(logits: Floats) -> dict[Channel, Bools]:
    """Each channel's patches, at `CELL_PX` pixels to a cell."""
    masks = {channel: _mask(logits[..., channel], rule) for channel, rule in _RULES.items()}
    # A crack or a cable can pass for a bar, but not for the broken concrete around one.
    masks[Channel.BAR] = _parts_with(masks[Channel.BAR], masks[Channel.LOST_COVER], 1)
    masks[Channel.LOST_COVER] |= masks[Channel.BAR]
    masks[Channel.RUST] &= ~masks[Channel.NOT_CONCRETE]
    return masks


def _mask(logits: Floats, rule: _Rule) -> Bools:
    odds = cv2.resize(logits, None, fx=CELL_PX, fy=CELL_PX)
    return _parts_with(odds > logit(rule.edge), odds > logit(rule.core), rule.cells * CELL_PX**2)


def _parts_with(mask: Bools, seeds: Bools, least_px: float) -> Bools:
    """The connected parts of `mask` that hold at least so many pixels of `seeds`."""
    if not seeds.any():
        return np.zeros_like(mask)
    count, parts = cv2.connectedComponents(mask.astype(np.uint8))
    kept = np.bincount(parts[seeds & mask], minlength=count) >= least_px
    return kept[np.asarray(parts, np.intp)]


def _inside(region: Region | None, photo: tuple[int, ...], cells: tuple[int, ...]) -> Bools:
    """The region, at the size of the masks."""
    rows, columns = cells[:2]
    if region is None:
        return np.ones((rows * CELL_PX, columns * CELL_PX), bool)
    depth_px = region(cell_centres_px((photo[1], photo[0]), (rows, columns))).clip(-1e6, 1e6)
    return np.asarray(cv2.resize(depth_px.reshape(rows, columns), None, fx=CELL_PX, fy=CELL_PX) > 0)
