"""Real photos for training, with or without labels."""

import zlib
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from skimage.morphology import skeletonize

from soffit_core.arrays import Bools, Image, Ints
from soffit_core.errors import InputError
from soffit_core.images import list_images, read_image

BAND_PX = 5.0
"""Width of the band that the network draws along a crack; a third of the crack's, if more."""
MAX_PIXELS = 600_000_000
"""All the photos of one folder are held in memory."""


@dataclass(frozen=True)
class Tile:
    grey: Image
    distance: Image
    """To the nearest centreline, in quarters of a pixel, up to 255."""
    doubt: Image
    """255 where the label is not to be trusted."""
    band_px: float
    points_px: Ints
    """(n, 2) x and y of the centreline."""

    @classmethod
    def labelled(cls, grey: Image, cracked: Bools, doubt: Bools, band_share: float) -> "Tile":
        """Only the mask's centreline is kept, since masks are seldom as wide as their cracks."""
        centreline = skeletonize(cracked)  # type: ignore[no-untyped-call]
        distance = cv2.distanceTransform((~centreline).astype(np.uint8), cv2.DIST_L2, 5)
        thickness_px = cracked.sum() / max(centreline.sum(), 1)
        quarters = (np.minimum(distance, 63.75) * 4).astype(np.uint8)
        band_px = band_share * float(thickness_px)
        points_px = np.argwhere(centreline)[:, ::-1]
        return cls(grey, quarters, doubt.astype(np.uint8) * 255, band_px, points_px)


def is_held_out(path: Path) -> bool:
    """One source photo in ten. Tiles named `photo-number` stay with the rest of their photo."""
    return zlib.crc32(path.stem.split("-")[0].encode()) % 10 == 0


def read_photos(folders: list[Path], *, held_out: bool = False) -> list[Image]:
    """The photos to train on, or those kept for choosing thresholds. Small sets keep none back."""
    photos = []
    for folder in folders:
        paths = _listed(folder)
        # Names such as IMG-0001 all count as one photo, and must not all be kept back.
        split = len(paths) >= 500 and sum(map(is_held_out, paths)) <= len(paths) / 4
        photos += _read_all([path for path in paths if (split and is_held_out(path)) == held_out])
    return photos


def read_masked(images: Path, masks: Path) -> list[Tile]:
    """Pair photos with masks of the same name, in which the cracks are the lighter colour."""
    paths = _listed(images)
    by_name = {path.stem.casefold(): path for path in _listed(masks)}
    tiles = []
    for path, grey in zip(paths, _read_all(paths), strict=True):
        mask_path = by_name.get(path.stem.casefold())
        if mask_path is None:
            raise InputError(
                f"{path}: {masks} has no mask called {path.stem}. "
                "Add one (all black if there is no crack), or remove the photo."
            )
        cracked = _cracked_pixels(mask_path, grey.shape)
        tiles.append(Tile.labelled(grey, cracked, np.zeros_like(cracked), 1 / 3))
    return tiles


def _cracked_pixels(path: Path, shape: tuple[int, ...]) -> Bools:
    mask = read_image(path, grey=True)
    if mask.shape != shape:
        raise InputError(
            f"{path}: the mask is {mask.shape[1]} × {mask.shape[0]} px but its photo is "
            f"{shape[1]} × {shape[0]}. Save both at the same size."
        )
    cracked: Bools = mask > mask.max() // 2  # also right for masks of 0 and 1
    if cracked.mean() > 0.5:
        raise InputError(f"{path}: most of the mask is light. Draw cracks in white on black.")
    return cracked


def _listed(folder: Path) -> list[Path]:
    paths = list_images(folder) if folder.is_dir() else []
    if not paths:
        raise InputError(f"{folder}: no images found. Give a folder of JPEG, PNG or TIFF files.")
    return paths


def _read_all(paths: list[Path]) -> list[Image]:
    photos, pixels = [], 0
    for path in paths:
        photos.append(read_image(path, grey=True))
        pixels += photos[-1].size
        if pixels > MAX_PIXELS:
            raise InputError(
                f"{path.parent}: the photos exceed {MAX_PIXELS // 10**6} megapixels in all. "
                "Crop them to the parts that matter."
            )
    return photos
