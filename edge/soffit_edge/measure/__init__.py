"""Measuring one photo: its cracks, their widths, and how narrow a crack it could have shown."""

from soffit_edge.measure.measurer import Measurer
from soffit_edge.measure.overlay import draw_overlay
from soffit_edge.measure.photos import measure_photo
from soffit_edge.measure.region import Region, region_of_placement
from soffit_edge.measure.scale_sources import ScaleSources
from soffit_edge.measure.settings import MeasureSettings
from soffit_edge.measure.summary import condition_grade, measurement_as_dict
from soffit_edge.measure.width import profile_width_px

__all__ = [
    "MeasureSettings",
    "Measurer",
    "Region",
    "ScaleSources",
    "condition_grade",
    "draw_overlay",
    "measure_photo",
    "measurement_as_dict",
    "profile_width_px",
    "region_of_placement",
]
