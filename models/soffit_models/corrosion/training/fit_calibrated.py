"""Training the calibrated generator: pix2pix, with proper scoring rules in place of its L1 term.

L1 rewards the one likeliest field. The continuous ranked probability score and the pinball loss
are least when the generator's samples are spread as the truth is.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from scipy.stats import norm
from torch import Tensor
from torch.nn import functional

from soffit_core.progress import Progress, no_progress
from soffit_fem.fields import MAX_LOSS_PCT, PIT_REACH, gaussian_fields, smooth_gaussian_fields
from soffit_models.corrosion import encoding
from soffit_models.corrosion.calibrated import MEMBER_WIDE, SCORES
from soffit_models.corrosion.prior import PATCH_MM
from soffit_models.corrosion.training import database
from soffit_models.corrosion.training.checkpoint import Checkpoint
from soffit_models.corrosion.training.export import export
from soffit_models.corrosion.training.monotone import PatchCritic, RisingUNet
from soffit_models.corrosion.training.surveys import random_survey

_BATCH, _DRAWS = 32, 2
_CHECKPOINT_EVERY = 1000
_CROPS = (32, 48, 48, 80, 128)
_ADVERSARIAL_WEIGHT, _CRITICISED = 0.03, 6  # members of each batch that the critic sees
_PROMINENT_WEIGHT = 40.0
_CONTEXT_JITTER = 0.15  # stops the network from recognising single sections
_LEVELS = torch.tensor(norm.cdf(SCORES), dtype=torch.float32)
_LEVEL_WEIGHTS = torch.tensor(1 / np.maximum(norm.pdf(SCORES), 0.03), dtype=torch.float32)


@dataclass(frozen=True)
class _Batch:
    bounds_mm: Tensor
    context: Tensor
    loss_pct: Tensor  # (member, bar, cell)
    rung_place: Tensor  # (draw, member, cell): where each score lies, counted in rungs
    pitting: Tensor  # (draw, member, bar, cell)


class _Batches:
    """Members with one number of bars, each surveyed afresh."""

    def __init__(self, shards: list[database.Shard], rng: np.random.Generator) -> None:
        self._shards, self._rng = shards, rng
        self._alike: dict[int, list[database.Shard]] = defaultdict(list)
        for shard in shards:
            self._alike[shard.section.bar_count].append(shard)
        cell_count = database.FIELD_CELLS
        self._pitting = {
            shard.index: gaussian_fields(shard.section.bars_mm, cell_count, 64, rng)
            for shard in shards
        }
        self._patches = smooth_gaussian_fields(PATCH_MM, cell_count, 4096, rng)

    def draw(self) -> _Batch:
        rng = self._rng
        alike = self._alike[self._shards[rng.integers(len(self._shards))].section.bar_count]
        cell_count = int(rng.choice(_CROPS))
        bounds, contexts, losses, pitting = [], [], [], []
        for choice in rng.integers(len(alike), size=_BATCH):
            shard = alike[choice]
            start = rng.integers(database.FIELD_CELLS - cell_count + 1)
            field = rng.integers(len(shard.loss_pct))
            pair = np.stack([shard.loss_pct[field], shard.widths_mm[field]])
            loss_pct, widths_mm = pair[..., start : start + cell_count][..., :: rng.choice([-1, 1])]
            context = encoding.context(shard.section, shard.rusting)
            context[:, :6] += _CONTEXT_JITTER * rng.standard_normal(6)
            bounds.append(encoding.width_bounds_mm(random_survey(widths_mm, rng), shard.rusting))
            contexts.append(context)
            losses.append(loss_pct)
            pitting.append(
                self._pitting[shard.index][rng.integers(64, size=_DRAWS), :, :cell_count]
            )
        patches = self._patches[rng.integers(4096, size=(_DRAWS, _BATCH)), :cell_count]
        score = math.sqrt(MEMBER_WIDE) * rng.standard_normal((_DRAWS, _BATCH, 1))
        score = score + math.sqrt(1 - MEMBER_WIDE) * patches
        return _Batch(
            bounds_mm=torch.from_numpy(np.stack(bounds)).transpose(1, 2),
            context=torch.from_numpy(np.stack(contexts)),
            loss_pct=torch.from_numpy(np.stack(losses)),
            rung_place=torch.from_numpy(np.interp(score, SCORES, range(len(SCORES)))).float(),
            pitting=torch.from_numpy(np.stack(pitting, axis=1)),
        )


def _scaled(loss_pct: Tensor) -> Tensor:
    """Relative errors matter, but not those of a loss too small to weaken anything."""
    return torch.log(loss_pct + 0.5)


def _crps(draws_pct: Tensor, truth_pct: Tensor, weights: Tensor | float = 1.0) -> Tensor:
    draws = _scaled(draws_pct)
    spread = (draws - draws.roll(1, 0)).abs()
    return (weights * ((draws - _scaled(truth_pct)).abs() - spread / 2)).mean()


def _prominence(bounds_mm: Tensor) -> Tensor:
    """How far each cell's crack stands out from the rest of its bar's, from 0 to 2.

    Such cells are rare and decide the load. A weight that depends on the survey alone, and not on
    the truth, leaves a scoring rule proper.
    """
    logs = torch.log(functional.avg_pool1d(bounds_mm[:, :, 0], 7, 1, 3) + 0.03)
    return (logs - logs.mean(-1, keepdim=True) - 0.7).clamp(0, 2)


def _pinball(ladder_pct: Tensor, truth_pct: Tensor) -> Tensor:
    shortfall = _scaled(truth_pct)[:, None] - _scaled(ladder_pct)
    return (_LEVEL_WEIGHTS * torch.maximum(_LEVELS * shortfall, (_LEVELS - 1) * shortfall)).mean()


def _on_ladder(rungs: Tensor, batch: _Batch) -> Tensor:
    """Log levels (draw, member, bar, cell)."""
    place = batch.rung_place.transpose(0, 1)[:, None].expand(-1, rungs.shape[1], -1, -1)
    below = place.long().clamp(max=len(SCORES) - 2)
    levels = torch.lerp(rungs.gather(2, below), rungs.gather(2, below + 1), place - below)
    return levels.permute(2, 0, 1, 3).contiguous()


def _scores(generator: RisingUNet, batch: _Batch) -> tuple[Tensor, Tensor]:
    """The sum of the scoring rules, and one generated field of log loss for the critic."""
    rungs, sds = generator(batch.bounds_mm, batch.context)
    rungs = rungs.contiguous()
    pitting_sd, bar_sd = sds[:, :1, None], sds[:, 1:, None]
    level = _on_ladder(rungs, batch).clamp(-6, math.log(MAX_LOSS_PCT)).exp()
    texture = pitting_sd * batch.pitting + bar_sd * torch.randn(*level.shape[:3], 1)
    excess = level * (texture - (pitting_sd**2 + bar_sd**2) / 2).expm1()
    reach = PIT_REACH * (100 - level)  # as in `fields.bounded_pct`
    draws = level + torch.where(excess > 0, reach * (excess / reach).tanh(), excess)
    truth = batch.loss_pct
    stretches, true_stretches = (torch.unflatten(x, -1, (-1, 16)).mean(-1) for x in (draws, truth))
    total = (
        _crps(draws, truth, 1 + _PROMINENT_WEIGHT * _prominence(batch.bounds_mm))
        + _crps(stretches, true_stretches)
        + _crps(stretches.mean(-2), true_stretches.mean(-2))
        + 2 * _pinball(rungs.clamp(max=6).exp().mean((1, 3)), truth.mean((1, 2)))
        + _crps(stretches.mean(-2).amax(-1), true_stretches.mean(-2).amax(-1))  # it governs
        + (rungs[:, :, :-1] - rungs[:, :, 1:]).relu().mean()  # rungs out of order
    )
    # The level of a member is the scoring rules' business; its texture is invisible beside the
    # spread of levels unless it is scored apart.
    detail, true_detail = (x / x.mean(-1, keepdim=True) for x in (draws, truth))
    return total + _crps(5 * detail, 5 * true_detail), draws[0, :_CRITICISED].log()


def train(
    folder: Path, out: Path, steps: int, seed: int = 0, progress: Progress = no_progress
) -> float:
    """Train on the database's training sections, write `out`, and return the final score.

    A stopped run resumes from a `.pt` file beside `out`, which is removed at the end.
    """
    torch.manual_seed(seed)
    shards = [shard for shard in database.load(folder) if not shard.held_out]
    rng = np.random.default_rng(seed)
    batches = _Batches(shards, rng)
    generator, critic = RisingUNet(), PatchCritic()
    optimiser = torch.optim.AdamW(generator.parameters(), weight_decay=0.01, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 8e-3, steps, pct_start=0.1)
    critic_optimiser = torch.optim.Adam(critic.parameters(), 1e-3, (0.5, 0.999), fused=True)
    checkpoint = Checkpoint(
        out.with_suffix(".pt"),
        (steps, seed, len(shards)),
        [generator, critic, optimiser, schedule, critic_optimiser],
        rng,
    )
    scores = []
    for step in range(checkpoint.resume(), steps):
        if step and step % _CHECKPOINT_EVERY == 0:
            checkpoint.save(step)
        batch = batches.draw()
        score, fake = _scores(generator, batch)
        bounds_mm = batch.bounds_mm[:_CRITICISED]
        fooling = functional.softplus(-critic(bounds_mm, fake)).mean()
        optimiser.zero_grad()
        torch.autograd.backward(score + _ADVERSARIAL_WEIGHT * fooling)
        torch.nn.utils.clip_grad_norm_(generator.parameters(), 2.0)
        optimiser.step()
        schedule.step()

        real = batch.loss_pct[:_CRITICISED].clamp(min=1e-3).log()
        mistakes = functional.softplus(-critic(bounds_mm, real)).mean()
        mistakes = mistakes + functional.softplus(critic(bounds_mm, fake.detach())).mean()
        critic_optimiser.zero_grad()
        torch.autograd.backward(mistakes)
        critic_optimiser.step()
        scores.append(score.item())
        progress("Training the calibrated generator", step + 1, steps)

    example = batches.draw()
    export(
        generator.eval(),
        {"bounds_mm": example.bounds_mm[:1], "context": example.context[:1]},
        ["rungs", "sds"],
        {"bounds_mm": {1: "bar", 3: "cell"}, "context": {1: "bar"}, "rungs": {1: "bar", 3: "cell"}},
        out,
    )
    checkpoint.path.unlink(missing_ok=True)
    return float(np.mean(scores[-500:]))
