"""Rendered stand-ins for what a user brings: a drawing, photos, a log and calibration shots."""

from soffit_sim.samples.folder import CONTENTS, write_samples

__all__ = ["CONTENTS", "write_samples"]
