"""Flying a recorded flight again, through the live agent's pipeline."""

from soffit_edge.fly import Station
from soffit_edge.replay.options import Matching, replay_settings
from soffit_edge.replay.result import Replay
from soffit_edge.replay.run import replay

__all__ = ["Matching", "Replay", "Station", "replay", "replay_settings"]
