"""A whole training run: read the photos, label them, train, and export."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import torch

from soffit_core.arrays import Image
from soffit_core.errors import InputError
from soffit_core.files import atomic_path, together
from soffit_core.progress import Progress, no_progress
from soffit_models.cracks.finder import SHIPPED_WEIGHTS
from soffit_models.cracks.training.export import ExportCheck, export
from soffit_models.cracks.training.loop import fit
from soffit_models.cracks.training.networks import Generator
from soffit_models.cracks.training.samples import Sample, real_sample, rendered_sample
from soffit_models.cracks.training.self_labels import averaged_map, self_label
from soffit_models.cracks.training.tiles import Tile, read_masked, read_photos

CHECKPOINT_VERSION = 1
_CHECKPOINT_EVERY = 500
_REAL_SHARE = 0.4


@dataclass(frozen=True)
class Recipe:
    steps: int
    rate: float
    start: Path | None = None
    """A checkpoint to continue from; None starts from random weights."""
    uncracked: list[Path] = field(default_factory=list)
    """Folders of backgrounds."""
    cracked: list[Path] = field(default_factory=list)
    """Folders of photos that each hold a crack, for the starting network to label."""
    masked: tuple[Path, Path] | None = None
    """Folders of photos and of their masks."""
    seed: int = 0


@dataclass(frozen=True)
class Result:
    loss: float
    """Mean pixel loss of the last hundred steps."""
    masked_photos: int
    self_labelled_photos: int
    export: ExportCheck


def starting_point(name: str) -> Path | None:
    """The checkpoint meant by 'shipped', 'scratch', or the name of any file of an earlier run."""
    if name.lower() == "scratch":
        return None
    path = SHIPPED_WEIGHTS if name.lower() == "shipped" else Path(name)
    return path.with_suffix(".pt") if path.suffix.lower() == ".onnx" else path


def train(recipe: Recipe, out: Path, progress: Progress = no_progress) -> Result:
    """Write `out`, its 8-bit twin, and their checkpoint. Until then an earlier run's are kept."""
    if out.suffix != ".onnx":
        raise InputError(f"{out}: the name of the output must end in .onnx.")
    if recipe.cracked and recipe.start is None:
        raise InputError(
            "An untrained network cannot label photos. Train without --cracked first, "
            "then continue from that result with --start."
        )
    torch.manual_seed(recipe.seed)
    rng = np.random.default_rng(recipe.seed)
    generator = load_checkpoint(recipe.start) if recipe.start else Generator()
    masked = read_masked(*recipe.masked) if recipe.masked else []
    backgrounds = read_photos(recipe.uncracked)
    labelled = _self_labelled(generator, read_photos(recipe.cracked), progress)

    losses: deque[float] = deque(maxlen=100)
    unfinished = out.with_suffix(".unfinished.pt")

    def after_step(done: int, loss: float) -> None:
        if not math.isfinite(loss):  # before it can overwrite a sound checkpoint
            raise InputError(f"Training diverged at step {done}. Give a lower --rate.")
        losses.append(loss)
        progress("Training", done, recipe.steps)
        # The first save finds an unwritable folder before any time has been spent.
        if done % _CHECKPOINT_EVERY == 0 or done in (1, recipe.steps):
            save_checkpoint(generator, unfinished)

    draw = _mixture(backgrounds, [group for group in (masked, labelled) if group], rng)
    fit(generator, draw, steps=recipe.steps, rate=recipe.rate, rng=rng, after_step=after_step)
    with together():
        check = export(generator, [draw() for _ in range(min(20 + recipe.steps, 300))], out)
        save_checkpoint(generator, out.with_suffix(".pt"))
    unfinished.unlink()
    return Result(sum(losses) / len(losses), len(masked), len(labelled), check)


def _self_labelled(generator: Generator, photos: list[Image], progress: Progress) -> list[Tile]:
    tiles = []
    for done, grey in enumerate(photos, 1):
        if tile := self_label(grey, averaged_map(generator, grey)):
            tiles.append(tile)
        progress("Labelling", done, len(photos))
    return tiles


def _mixture(
    backgrounds: Sequence[Image], groups: list[list[Tile]], rng: np.random.Generator
) -> Callable[[], Sample]:
    """Rendered samples always stay in the mix, so that fine-tuning does not forget hairlines."""
    areas = [np.cumsum([tile.grey.size for tile in tiles]) for tiles in groups]

    def draw() -> Sample:
        if groups and rng.random() < _REAL_SHARE:
            group = rng.integers(len(groups))
            tile = groups[group][np.searchsorted(areas[group], rng.uniform(0, areas[group][-1]))]
            return real_sample(tile, backgrounds, rng)
        return rendered_sample(backgrounds, rng)

    return draw


def save_checkpoint(generator: Generator, path: Path) -> None:
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        torch.save({"version": CHECKPOINT_VERSION, "generator": generator.state_dict()}, file)


def load_checkpoint(path: Path) -> Generator:
    generator = Generator()
    try:
        saved = torch.load(path, map_location="cpu", weights_only=True)
        if saved["version"] != CHECKPOINT_VERSION:
            raise InputError(f"{path}: written by a newer Soffit. Upgrade to use it.")
        generator.load_state_dict(saved["generator"])
    except (InputError, OSError):
        raise
    except Exception as error:  # unpickling a foreign file can raise anything
        raise InputError(
            f"{path}: not a checkpoint of the crack network. "
            "Give the .pt file that `soffit train cracks` wrote."
        ) from error
    return generator.eval()
