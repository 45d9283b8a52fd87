"""The mosaic that cracks are drawn over."""

import cv2

from soffit_core.arrays import Image
from soffit_core.errors import InputError
from soffit_core.face import Face
from soffit_core.images import read_image
from soffit_core.member import Member
from soffit_core.placement import face_size_mm
from soffit_core.progress import Progress, no_progress
from soffit_ground.findings.photos import Photos, centre_x_mm
from soffit_ground.findings.provenance import sha256_of
from soffit_survey.mapping import Mosaic
from soffit_survey.mapping.sightings import PlacedPhoto
from soffit_survey.mapping.tiles import covering

MOSAIC_QUALITY = 78


class Backdrop:
    """From the fewest photos that show each spot sharply, so repeated passes cost nothing more."""

    def __init__(self, member: Member, photos: Photos, face: Face = Face.SOFFIT) -> None:
        self._member, self._face, self._size_mm = member, face, face_size_mm(member, face)
        paths = {
            PlacedPhoto(record, record.placement): path
            for record in photos.records
            if record.placement and record.placement.face is face
            if (path := photos.path_of(record))
        }
        self._photos = [(each.record, paths[each]) for each in covering(list(paths), self._size_mm)]

    @property
    def digest(self) -> str:
        """Changes when the mosaic would."""
        photos = [(centre_x_mm(record), path.stat().st_size) for record, path in self._photos]
        return sha256_of([repr((self._size_mm, photos)).encode()])

    def jpeg(self, progress: Progress = no_progress) -> bytes | None:
        """None if no placed photo is at hand."""
        if not self._photos:
            return None
        mosaic, added = Mosaic(self._member, self._face), 0
        for done, (record, path) in enumerate(self._photos):
            progress("Piecing the photos together", done, len(self._photos))
            try:
                mosaic.add(read_image(path), record)
                added += 1
            except InputError:  # a damaged picture costs its patch of backdrop and nothing else
                continue
        return encode_jpeg(mosaic.picture(), MOSAIC_QUALITY) if added else None


def encode_jpeg(image: Image, quality: int) -> bytes:
    return cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, quality])[1].tobytes()
