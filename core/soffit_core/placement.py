"""Where a photo lies on a face of the member.

The soffit is mapped as photos show it, from below and unmirrored: x runs along the member to the
right and y runs down the map. With x pointing up the picture, y = 0 is the left edge, by bar 1.
On a side face y is the height above the soffit.
"""

from dataclasses import dataclass

import numpy as np

from soffit_core.arrays import Floats
from soffit_core.face import Face
from soffit_core.member import Member


@dataclass(frozen=True, eq=False)
class Placement:
    """The map from a photo's pixels to its face, which is the soffit unless `face` says otherwise.

    `lens` is empty, or (cx, cy, radius_px, k1, k2): before the homography applies, a pixel at r
    radii from (cx, cy) moves outwards by the factor 1 + k1·r² + k2·r⁴.
    """

    homography: Floats  # (3, 3), from pixels to soffit millimetres
    position_sd_mm: float
    lens: tuple[float, ...] = ()
    face: Face = Face.SOFFIT

    def to_soffit_mm(self, points_px: Floats) -> Floats:
        """Map (n, 2) pixel positions to (n, 2) positions on the soffit."""
        points_px = np.asarray(points_px, dtype=float)
        if self.lens:
            offset = points_px - self.lens[:2]
            points_px = self.lens[:2] + offset * self._stretch(self._squared_radii(offset))[:, None]
        return transform(self.homography, points_px)

    def to_pixels(self, points_mm: Floats) -> Floats:
        """The inverse of `to_soffit_mm`. Points out of view land outside the picture."""
        points_px = transform(np.linalg.inv(self.homography), points_mm)
        if not self.lens:
            return points_px
        ideal = points_px - self.lens[:2]
        ideal_r2 = self._squared_radii(ideal)
        stretch = self._stretch(ideal_r2)
        for _ in range(7):
            stretch = self._stretch(ideal_r2 / stretch**2)
        return np.asarray(self.lens[:2] + ideal / stretch[:, None])

    def jacobian(self, points_px: Floats) -> Floats:
        """(n, 2, 2) millimetres on the soffit (rows) per pixel (columns) at each point."""
        steps = [
            self.to_soffit_mm(points_px + half) - self.to_soffit_mm(points_px - half)
            for half in 0.5 * np.eye(2)
        ]
        return np.stack(steps, axis=-1)

    def mm_per_px(self, points_px: Floats) -> Floats:
        """The local scale at each point, as the geometric mean over directions."""
        (a, b), (c, d) = self.jacobian(points_px).transpose(1, 2, 0)
        return np.asarray(np.sqrt(np.abs(a * d - b * c)))

    def outline_mm(self, size_px: tuple[int, int]) -> Floats:
        """The four corners of a photo of (width, height) on the soffit."""
        return self.to_soffit_mm(np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * size_px - 0.5)

    def _squared_radii(self, offset_px: Floats) -> Floats:
        return np.asarray((offset_px[:, 0] ** 2 + offset_px[:, 1] ** 2) / self.lens[2] ** 2)

    def _stretch(self, squared_radii: Floats) -> Floats:
        k1, k2 = self.lens[3:]
        # The polynomial means nothing beyond the picture's corners, where it could fold back.
        r2 = np.minimum(squared_radii, 1.2)
        return np.asarray(1 + r2 * (k1 + k2 * r2))


def transform(homography: Floats, points: Floats) -> Floats:
    """Apply a (3, 3) homography to (n, 2) points."""
    x, y, depth = homography[:, :2] @ np.asarray(points).T + homography[:, 2:]
    depth = np.where(depth == 0, 1e-12, depth)  # the horizon is merely far away
    return np.column_stack([x / depth, y / depth])


def face_size_mm(member: Member, face: Face) -> tuple[float, float]:
    """A face's extent in x and in y. A side face ends at the underside of the flange."""
    section = member.section
    web_height_mm = section.height_mm - (section.flange_thickness_mm or 0)
    return member.span.length_mm, section.width_mm if face is Face.SOFFIT else web_height_mm


def unfolded_mm(member: Member, face: Face, points_mm: Floats) -> Floats:
    """(n, 2) points of a face, on a sheet with the side faces folded out beside the soffit.

    The soffit keeps its coordinates. The left face lies at y < 0, and the right beyond the width.
    """
    x_mm, y_mm = np.asarray(points_mm, float).T
    sheet_y_mm = {Face.SOFFIT: y_mm, Face.LEFT: -y_mm, Face.RIGHT: member.section.width_mm + y_mm}
    return np.column_stack([x_mm, sheet_y_mm[face]])
