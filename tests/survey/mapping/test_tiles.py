from dataclasses import replace

import numpy as np
import pytest

from soffit_core.images import read_image, write_image
from soffit_core.placement import Placement
from soffit_survey.mapping.tiles import TILE_PX, Tiles
from tests.survey.mapping.views import MM_PER_PX, SIZE_PX, view
from tests.vision.placement.strips import C3


def tiles_of(folder, *photos):
    for record, image in photos:
        write_image(folder / record.image, image.astype(np.uint8))
    return Tiles(C3, [record for record, _ in photos], lambda record: folder / record.image)


def plain(grey=150.0):
    return np.full(SIZE_PX[::-1], grey)


def test_a_line_one_pixel_wide_keeps_its_place_and_its_contrast(tmp_path):
    image = plain()
    image[:, 800] = 30  # x = 1000
    tiles = tiles_of(tmp_path, (view(0, 1000), image))
    tiles.write(tmp_path / "tiles")
    assert tiles.layout.mm_per_px == pytest.approx(MM_PER_PX)
    row = read_image(tmp_path / "tiles" / "0" / "7_1.jpg")[100, :, 1]
    assert (7 * TILE_PX + row.argmin()) * MM_PER_PX == pytest.approx(1000, abs=0.3)
    assert row.min() < 100
    assert [tiles.tile(0, 40, 0), tiles.tile(-1, 0, 0), tiles.tile(0, 10**400, 0)] == [None] * 3


def test_photos_of_different_exposure_and_shade_join_without_a_seam(tmp_path):
    shaded = plain(70) * np.exp(np.linspace(-0.3, 0.3, SIZE_PX[0]))
    tile = tiles_of(tmp_path, (view(0, 1130), shaded), (view(1, 1430), plain(210))).tile(2, 2, 0)
    assert np.ptp(tile[20:350, :, 1]) < 10


def test_only_the_photos_that_add_ground_or_sharpness_are_used(tmp_path):
    records = [view(n, 1000 + 20 * n) for n in range(30)]
    records += [view(30, 1200, 0.5), view(31, 2500, 0.5), view(32, 1300, 0.02)]
    used = [photo.record.index for photo in Tiles(C3, records, lambda _: tmp_path).photos]
    assert {0, 29, 31, 32} <= set(used)
    assert 30 not in used
    assert len(used) <= 6


def test_a_close_up_has_finer_tiles_where_it_lies_and_a_lost_photo_costs_only_its_patch(tmp_path):
    close_up = view(3, 1000, 0.02)
    homography = np.array([[MM_PER_PX / 4, 0, 950], [0, MM_PER_PX / 4, 100], [0, 0, 1]])
    close_up = replace(close_up, placement=Placement(homography, 3.0))
    wide = [(view(n, 1000 + 300 * n), plain()) for n in range(3)]
    tiles = tiles_of(tmp_path, *wide, (close_up, plain()))
    assert (tiles.layout.full_level, tiles.layout.mm_per_px) == (2, pytest.approx(MM_PER_PX / 4))
    assert [tiles.tile(0, column, 4) is None for column in (31, 45)] == [False, True]
    (tmp_path / "2.jpg").write_bytes(b"")
    assert tiles.tile(2, 13, 1).max() < 100 < tiles.tile(2, 9, 1).min()


def test_many_close_ups_do_not_make_tiles_of_the_wide_photos_at_their_scale(tmp_path):
    records = [view(0, 1000)]
    for n, (x_mm, y_mm) in enumerate(np.ndindex(3, 2), 1):
        scale = MM_PER_PX / 4
        homography = np.array([[scale, 0, 820 + 110 * x_mm], [0, scale, 130 * y_mm], [0, 0, 1]])
        records.append(replace(view(n, 1000, 0.02), placement=Placement(homography, 3.0)))
    assert Tiles(C3, records, lambda _: tmp_path).layout.full_level == 2
