"""The whole state of a training run, so that a resumed run ends as an unbroken one would."""

import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch

from soffit_core.errors import InputError
from soffit_core.files import atomic_path

FORMAT = 1


@dataclass(frozen=True, eq=False)
class Checkpoint:
    path: Path
    settings: tuple[int, ...]  # a run with other settings may not resume it
    parts: list[Any]  # networks, optimisers and schedules
    rng: np.random.Generator

    def save(self, step: int) -> None:
        state = {
            "run": (FORMAT, *self.settings),
            "step": step,
            "parts": [part.state_dict() for part in self.parts],
            "numpy": self.rng.bit_generator.state,
            "torch": torch.get_rng_state(),
        }
        with atomic_path(self.path) as partial, partial.open("wb") as file:
            torch.save(state, file)

    def resume(self) -> int:
        """Restore what was saved, if anything, and return the next step."""
        if not self.path.exists():
            return 0
        try:
            with self.path.open("rb") as file:
                state = torch.load(file, weights_only=True)
            is_ours = state["run"] == (FORMAT, *self.settings)
        except (pickle.UnpicklingError, RuntimeError, EOFError, LookupError, TypeError):
            is_ours = False
        if not is_ours:
            raise InputError(
                f"{self.path}: not a checkpoint of a run with these steps, seed and database. "
                "Remove it, or choose another --out."
            )
        for part, saved in zip(self.parts, state["parts"], strict=True):
            part.load_state_dict(saved)
        self.rng.bit_generator.state = state["numpy"]
        torch.set_rng_state(state["torch"])
        return int(state["step"])
