"""The rendered flight that the survey benchmarks share."""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from soffit_calibration import Camera
from soffit_core.arrays import Floats
from soffit_core.member import Member, load_member
from soffit_sim.scene import Scene, Viewpoint
from soffit_sim.scene.flights import flight_line, random_widths

STANDOFF_MM = 402.0
STEP_MM = 145.0  # 60% overlap of the 363 mm that a square-on photo spans along the member
FIRST_MM = 100.0


@dataclass(frozen=True)
class Flight:
    member: Member
    widths_mm: Floats
    views: list[Viewpoint]
    seed: int

    @classmethod
    def under_c3(cls, width_px: int, seed: int, length_mm: float = 6000) -> "Flight":
        """One pass under the example beam, made as long as asked, with tilts up to 15°."""
        member = load_member(Path(__file__).parents[2] / "examples" / "c3.toml")
        span = member.span.model_copy(
            update={
                "length_mm": length_mm,
                "supports_mm": (50, length_mm - 50),
                "loads_mm": (length_mm / 2,),
            }
        )
        exposure = member.exposure.model_copy(update={"corroded_mm": None})
        member = member.model_copy(update={"span": span, "exposure": exposure})
        camera = Camera.ideal(width_px, width_px * 3 // 4, 3350 * width_px / 4032)
        rng = np.random.default_rng(seed)
        aims_mm = np.arange(FIRST_MM, length_mm - 50, STEP_MM)
        views = flight_line(member, camera, aims_mm, STANDOFF_MM, rng)
        return cls(member, random_widths(member, rng), views, seed)

    def photograph(self, folder: Path) -> None:
        """Write the photos that the folder lacks, as JPEGs with no EXIF."""
        folder.mkdir(parents=True, exist_ok=True)
        scene = None
        for shot, view in enumerate(self.views):
            path = folder / f"{shot:04d}.jpg"
            if not path.exists():
                scene = scene or Scene(self.member, self.widths_mm, self.seed)
                image = scene.shoot(view, shot=shot)
                path.write_bytes(cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 92])[1])
