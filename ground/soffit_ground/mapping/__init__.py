"""One crack map of a member from many overlapping photos."""

from soffit_ground.mapping.cracks import MappedCrack
from soffit_ground.mapping.fusion import CrackMap, Unplaced, fuse
from soffit_ground.mapping.growth import Comparison, Surveyed, compare
from soffit_ground.mapping.refly import Stretch
from soffit_ground.mapping.result import Survey
from soffit_ground.mapping.stitching import Mosaic
from soffit_ground.mapping.surveying import SurveyOptions, survey

__all__ = [
    "Comparison",
    "CrackMap",
    "MappedCrack",
    "Mosaic",
    "Stretch",
    "Survey",
    "SurveyOptions",
    "Surveyed",
    "Unplaced",
    "compare",
    "fuse",
    "survey",
]
