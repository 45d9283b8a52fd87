"""The mosaic of a face at the photos' own resolution, as a pyramid of square tiles."""

import heapq
import json
import math
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

import cv2
import numpy as np

from soffit_core.arrays import Floats, Image, Ints
from soffit_core.errors import InputError
from soffit_core.face import Face
from soffit_core.images import read_image
from soffit_core.member import Member
from soffit_core.placement import face_size_mm
from soffit_core.records import FrameRecord
from soffit_core.threads import map_ahead
from soffit_survey.mapping.sightings import PlacedPhoto
from soffit_survey.mapping.stitching import (
    UNSEEN_BGR,
    Canvas,
    EvenPhoto,
    coarseness_mm,
    depth_inside,
    enlarged,
)

TILE_PX = 512
TILES_FORMAT = 1

_JPEG_QUALITY = 85
_CACHE_BYTES = 250e6
_MOST_ZOOM_LEVELS = 4
_NEARLY_AS_SHARP = 1.3
_SQUARES_PER_PHOTO = 40  # along its shorter side, on the grid that cover is counted on
_MOST_SQUARES = 4e6
_SEAM_POWER = 12  # the higher, the narrower the band in which two photos blend
_LEAST_WEIGHT = 0.02
_BLOCK_LEVELS = 2  # a thread takes 4 by 4 tiles at a time

_Place = tuple[int, int, int]  # level, column, row


@dataclass(frozen=True)
class TileLayout:
    """Level 0 is the finest, and each level halves it, until one tile holds the face.

    Tile (column, row) starts at (x, y) = (column, row) · tile_px · mm_per_px · 2^level. Below
    `full_level` there are tiles only where close-ups show more than the other photos.
    """

    mm_per_px: float
    levels: int
    full_level: int
    size_mm: tuple[float, float]
    tile_px: int = TILE_PX


class Tiles:
    """Makes tiles on demand, on any thread. `path_of` gives None for a photo not at hand."""

    def __init__(
        self,
        member: Member,
        records: Iterable[FrameRecord],
        path_of: Callable[[FrameRecord], Path | None],
        face: Face = Face.SOFFIT,
    ) -> None:
        self._member, size_mm = member, face_size_mm(member, face)
        self._paths = {
            PlacedPhoto(record, record.placement): path
            for record in records
            if record.placement and record.placement.face is face and (path := path_of(record))
        }
        self.photos = covering(list(self._paths), size_mm)
        self._boxes_mm = np.reshape([photo.box_mm for photo in self.photos], (-1, 2, 2))
        finest = min((photo.mm_per_px for photo in self.photos), default=1.0)
        usual = _usual_mm_per_px(self.photos)
        zoom_levels = min(round(math.log2(usual / finest)), _MOST_ZOOM_LEVELS)
        above = max(math.ceil(math.log2(max(size_mm) / usual / TILE_PX)), 0)
        self.layout = TileLayout(
            usual / 2**zoom_levels, zoom_levels + above + 1, zoom_levels, size_mm
        )
        self._cache: dict[tuple[PlacedPhoto, int], _Slot] = {}
        self._lock = threading.Lock()

    def tile(self, level: int, column: int, row: int) -> Image | None:
        """BGR, TILE_PX square; None where no photo reaches."""
        photos = self._photos_on(level, column, row)
        if not photos:
            return None
        pitch_mm = self.layout.mm_per_px * 2**level
        canvas = Canvas(np.array([column, row]) * TILE_PX * pitch_mm, pitch_mm, (TILE_PX, TILE_PX))
        fractions = np.array([canvas.fractions(photo) for photo in photos])
        sharpness = np.array([1 / coarseness_mm(photo) for photo in photos])[:, None, None]
        weights = (depth_inside(fractions) * sharpness / sharpness.max()) ** _SEAM_POWER
        if not weights.any():
            return None
        weights /= weights.sum(axis=0).clip(1e-300)
        weights[weights < _LEAST_WEIGHT] = 0
        weights /= weights.sum(axis=0).clip(1e-300)
        total, unseen = np.zeros((TILE_PX, TILE_PX, 3), np.uint8), np.ones(weights.shape[1:])
        for photo, at, weight in zip(photos, fractions, weights, strict=True):
            if weight.any() and (even := self._even(photo, level)):
                knots, pixels = canvas.window(weight > 0)
                colour, gain = even.laid_on(at[knots])
                _add(total[pixels], colour, gain * weight[knots])
                unseen -= weight
        if unseen.max() > _LEAST_WEIGHT:
            knots, pixels = canvas.window(unseen > _LEAST_WEIGHT)
            _add(total[pixels], np.full_like(total[pixels], UNSEEN_BGR), unseen[knots].clip(0))
        return total

    def write(self, folder: Path) -> None:
        """Every tile as LEVEL/COLUMN_ROW.jpg, and the layout as tiles.json."""
        folder.mkdir(parents=True)
        top = (self.layout.levels - 1, 0, 0)
        block_level = min(self.layout.full_level + _BLOCK_LEVELS, top[0])
        blocks = list(self._below(top, block_level))
        # Depth first, so that tiles made in turn share their photos and few are held at once.
        with closing(map_ahead(lambda block: self._write(folder, block), blocks)) as made:
            self._write(folder, top, (block_level, made))
        layout = {"format": TILES_FORMAT, **asdict(self.layout)}
        (folder / "tiles.json").write_text(json.dumps(layout) + "\n", encoding="utf-8")

    def _below(self, place: _Place, level: int) -> Iterator[_Place]:
        if place[0] == level:
            yield place
        else:
            for quarter in self._quarters(place):
                yield from self._below(quarter, level)

    def _quarters(self, place: _Place) -> list[_Place]:
        """The tiles of the next finer level that some photo reaches."""
        level, column, row = place
        four = ((level - 1, 2 * column + i, 2 * row + j) for i, j in np.ndindex(2, 2))
        return [quarter for quarter in four if self._photos_on(*quarter)]

    def _write(
        self, folder: Path, place: _Place, made: tuple[int, Iterator[Image | None]] | None = None
    ) -> Image | None:
        """A tile and all below it. `made` gives those of one level, already written, in turn."""
        level, column, row = place
        if made is not None and level == made[0]:
            return next(made[1])
        quarters = {
            (quarter[2] % 2, quarter[1] % 2): self._write(folder, quarter, made)
            for quarter in self._quarters(place)
        }
        tile: Image | None
        if level <= self.layout.full_level:
            tile = self.tile(level, column, row)
        else:
            half = TILE_PX // 2
            tile = np.full((TILE_PX, TILE_PX, 3), UNSEEN_BGR, np.uint8)
            for (down, right), quarter in quarters.items():
                if quarter is not None:
                    small = cv2.resize(quarter, (half, half), interpolation=cv2.INTER_AREA)
                    tile[down * half :, right * half :][:half, :half] = small
        if tile is not None:
            (folder / str(level)).mkdir(exist_ok=True)
            jpeg = cv2.imencode(".jpg", tile, [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])[1]
            (folder / str(level) / f"{column}_{row}.jpg").write_bytes(jpeg.tobytes())
        return tile

    def _photos_on(self, level: int, column: int, row: int) -> list[PlacedPhoto]:
        layout = self.layout
        if not (0 <= level < layout.levels and 0 <= min(column, row) <= max(column, row) < 2**30):
            return []
        pitch_mm = layout.mm_per_px * 2**level
        low_mm = np.array([column, row]) * TILE_PX * pitch_mm
        reaching = (self._boxes_mm[:, 0] < low_mm + TILE_PX * pitch_mm) & (low_mm < layout.size_mm)
        reaching &= self._boxes_mm[:, 1] > low_mm
        photos = [self.photos[number] for number in np.flatnonzero(reaching.all(axis=1))]
        fine_enough = any(photo.mm_per_px < 1.5 * pitch_mm for photo in photos)
        return photos if level >= layout.full_level or fine_enough else []

    def _even(self, photo: PlacedPhoto, level: int) -> EvenPhoto | None:
        """None for a damaged picture, which costs its patch of the mosaic and nothing else."""
        key = photo, level
        with self._lock:
            self._cache[key] = slot = self._cache.pop(key, None) or _Slot()  # now the newest
            while len(self._cache) > 2 and sum(s.size for s in self._cache.values()) > _CACHE_BYTES:
                del self._cache[next(iter(self._cache))]
        with slot.lock, suppress(InputError):
            if not slot.tried:
                slot.tried, pitch_mm = True, self.layout.mm_per_px * 2**level
                image = read_image(self._paths[photo])
                slot.photo = EvenPhoto.of(image, photo, self._member, pitch_mm)
        return slot.photo


def _usual_mm_per_px(photos: Sequence[PlacedPhoto]) -> float:
    """The median by the area shown, since a card may hold many close-ups for each wide photo."""
    if not photos:
        return 1.0
    finest_first = sorted(photos, key=lambda photo: photo.mm_per_px)
    areas_mm2 = np.cumsum([np.ptp(photo.box_mm, axis=0).prod() for photo in finest_first])
    return finest_first[int(np.searchsorted(areas_mm2, areas_mm2[-1] / 2))].mm_per_px


def _add(total: Image, colour: Image, factor_at_knots: Floats) -> None:
    factors = cv2.merge([enlarged(factor_at_knots)] * 3)
    total[:] = cv2.add(total, cv2.multiply(colour, factors, dtype=cv2.CV_8U))


@dataclass
class _Slot:
    """A photo that one thread decodes while any other that needs it waits."""

    lock: threading.Lock = field(default_factory=threading.Lock)
    tried: bool = False
    photo: EvenPhoto | None = None

    @property
    def size(self) -> int:
        return self.photo.pixels.nbytes if self.photo else 0


def covering(photos: Sequence[PlacedPhoto], size_mm: tuple[float, float]) -> list[PlacedPhoto]:
    """Few photos that show every spot nearly as sharply as any does: a greedy set cover."""
    if not photos:
        return []
    side_mm = float(np.median([np.ptp(photo.box_mm, axis=0).min() for photo in photos]))
    step_mm = max(side_mm / _SQUARES_PER_PHOTO, math.sqrt(math.prod(size_mm) / _MOST_SQUARES))
    counts = np.ceil(np.divide(size_mm, step_mm)).astype(int)
    shown = [_squares_shown(photo, np.divide(size_mm, counts), counts) for photo in photos]
    best_mm = np.full(counts.prod(), np.inf)
    for photo, squares in zip(photos, shown, strict=True):
        best_mm[squares] = np.minimum(best_mm[squares], coarseness_mm(photo))
    shown = [
        squares[coarseness_mm(photo) <= _NEARLY_AS_SHARP * best_mm[squares]]
        for photo, squares in zip(photos, shown, strict=True)
    ]
    wanted, chosen = np.ones(len(best_mm), bool), []
    queue = sorted((-len(squares), number) for number, squares in enumerate(shown))
    while queue:  # a photo's gain only falls, so it need be counted again only at the head
        _, number = heapq.heappop(queue)
        gain = int(wanted[shown[number]].sum())
        if gain and queue and gain < -queue[0][0]:
            heapq.heappush(queue, (-gain, number))
        elif gain:
            wanted[shown[number]] = False
            chosen.append(number)
    return [photos[number] for number in sorted(chosen)]


def _squares_shown(photo: PlacedPhoto, step_mm: Floats, counts: Ints) -> Ints:
    """Those well inside the photo, so that the chosen photos overlap enough to blend."""
    low, high = np.clip(photo.box_mm / step_mm, 0, counts).astype(int)
    squares = np.mgrid[low[0] : high[0], low[1] : high[1]].reshape(2, -1).T
    fractions = photo.placement.to_pixels((squares + 0.5) * step_mm) / photo.measurement.size_px
    inside = np.all(np.abs(fractions - 0.5) < 0.47, axis=1)
    return np.asarray(squares[inside] @ [counts[1], 1])
