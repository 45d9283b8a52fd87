"""A U-Net along the bars whose every output rises with every crack width."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from soffit_models.corrosion import ranges
from soffit_models.corrosion.calibrated import SCORES
from soffit_models.corrosion.encoding import CONTEXT_SIZE

_STYLE_SIZE = 32


class RisingConv(nn.Module):
    """A convolution of one or three taps along the bar that cannot fall when an input rises.

    A positive weight reads max(x, 0) and a negative one max(−x, 0), so training may change signs
    freely. The member's layout sets a positive gain and a shift for each channel.
    """

    def __init__(self, inputs: int, outputs: int, taps: int) -> None:
        super().__init__()
        self.weight = nn.Parameter(0.15 * torch.randn(outputs, taps * inputs))
        self.bias = nn.Parameter(0.3 * torch.randn(outputs))
        self.style = nn.Linear(_STYLE_SIZE, 2 * outputs)
        nn.init.zeros_(self.style.weight)
        nn.init.zeros_(self.style.bias)
        self.scale = 16 / (inputs * taps)  # all terms pull one way, so they add up linearly
        self.taps = taps

    def forward(self, x: Tensor, style: Tensor) -> Tensor:
        """`x` is (member, bar, cell, channel): matrix products beat convolutions at this size."""
        if self.taps > 1:
            x = torch.cat([_previous(x), x, _next(x)], -1)
        weight = self.scale * self.weight
        # The same as W⁺·max(x, 0) + W⁻·max(−x, 0), since max(−x, 0) = max(x, 0) − x.
        x = functional.linear(x.relu(), weight) + functional.linear(x, (-weight).relu())
        gain, shift = self.style(style)[:, :, None].chunk(2, -1)
        return torch.addcmul(self.bias + shift, x, gain.tanh().exp())


def _previous(x: Tensor) -> Tensor:
    return torch.cat([x[:, :, :1], x[:, :, :-1]], 2)


def _next(x: Tensor) -> Tensor:
    return torch.cat([x[:, :, 1:], x[:, :, -1:]], 2)


def _with_other_bars(x: Tensor) -> Tensor:
    """Append to each bar's channels their mean and their greatest over the bars."""
    shared = (x.mean(1, keepdim=True), x.max(1, keepdim=True).values)
    return torch.cat([x, *(values.expand_as(x) for values in shared)], -1)


def _coarser(x: Tensor) -> Tensor:
    """One cell for four. Half the channels keep the greatest, so a short crack is not lost."""
    mean, greatest = x.reshape(x.shape[0], x.shape[1], -1, 4, x.shape[3]).chunk(2, -1)
    return torch.cat([mean.mean(3), greatest.max(3).values], -1)


def _finer(x: Tensor) -> Tensor:
    """Four cells for one, by linear interpolation."""
    before, after = _previous(x), _next(x)
    mixes = ((before, 0.375), (before, 0.125), (after, 0.125), (after, 0.375))
    return torch.stack([x + part * (other - x) for other, part in mixes], 3).flatten(2, 3)


def _softly_greater(a: Tensor, b: Tensor) -> Tensor:
    return a + functional.softplus(2 * (b - a)) / 2


def width_features(bounds_mm: Tensor) -> Tensor:
    widths = torch.log(bounds_mm[:, :, :2] + 0.02) / 1.5 + 1
    return torch.cat([widths, 2 * bounds_mm[:, :, 2:]], 2)


def _with_ways_out(context: Tensor) -> Tensor:
    """Append whether the side cover, and the gap between bars, are thicker than the cover.

    A crack takes the shortest way out, so the soffit falls silent abruptly as these pass 1.
    """

    def log_mm(column: int, bounds: tuple[float, float]) -> Tensor:
        lowest, highest = map(math.log, bounds)
        return lowest + (context[..., column : column + 1] + 1) * (highest - lowest) / 2

    cover = log_mm(3, ranges.COVERS_MM)
    side, gap = log_mm(4, ranges.SIDE_COVERS_MM), log_mm(2, ranges.GAPS_MM)
    return torch.cat([context, (4 * (side - cover)).tanh(), (gap - cover).tanh()], -1)


class RisingUNet(nn.Module):
    """bounds_mm (member, bar, 3, cell) and context → rungs (member, bar, rung, cell) and sds."""

    def __init__(self) -> None:
        super().__init__()
        self.style = nn.Sequential(
            nn.Linear(CONTEXT_SIZE + 2, _STYLE_SIZE), nn.SiLU(),
            nn.Linear(_STYLE_SIZE, _STYLE_SIZE), nn.SiLU(),
        )  # fmt: skip
        self.cell = RisingConv(3, 16, 1)
        self.down = RisingConv(16, 16, 3)
        self.across = RisingConv(48, 32, 1)
        self.deep = nn.ModuleList([RisingConv(96, 48, 3), RisingConv(48, 48, 3)])
        self.wide = RisingConv(48, 32, 3)
        self.up = RisingConv(32 + 32 + 16, 32, 1)
        self.coarse = RisingConv(32, len(SCORES), 1)
        self.local = RisingConv(32 + 16, len(SCORES), 1)
        self.sds = nn.Linear(_STYLE_SIZE, 2)
        self.rungs = nn.Parameter(1.5 + 0.7 * torch.tensor(SCORES))

    def forward(self, bounds_mm: Tensor, context: Tensor) -> tuple[Tensor, Tensor]:
        style = self.style(_with_ways_out(context))
        cells = self.cell(width_features(bounds_mm).transpose(2, 3), style)
        own = self.down(_coarser(cells), style)
        shared = self.across(_with_other_bars(own), style)
        deep = _with_other_bars(_coarser(shared))
        for layer in self.deep:
            deep = layer(deep, style)
        merged = self.up(torch.cat([_finer(self.wide(deep, style)), shared, own], -1), style)
        # The worse of two readings, so that clean concrete round a crack cannot excuse it.
        local = self.local(torch.cat([shared, own], -1), style)
        rungs = _finer(self.rungs + _softly_greater(self.coarse(merged, style), local))
        sds = torch.tensor([0.45, 0.2]) * (0.2 * self.sds(style.mean(1))).exp()
        return rungs.transpose(2, 3), sds


class PatchCritic(nn.Module):
    """Scores each 220 mm of a bar's loss, beside the width bounds, as simulated or generated."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Conv1d(5, 16, 4, 2), nn.LeakyReLU(0.2),
            nn.Conv1d(16, 24, 4, 2), nn.LeakyReLU(0.2),
            nn.Conv1d(24, 1, 4),
        )  # fmt: skip

    def forward(self, bounds_mm: Tensor, log_loss: Tensor) -> Tensor:
        detail = 2 * (log_loss - log_loss.mean(-1, keepdim=True))
        loss_features = torch.stack([log_loss / 2 - 1, detail], 2)
        scores: Tensor = self.layers(
            torch.cat([width_features(bounds_mm), loss_features], 2).flatten(0, 1)
        )
        return scores
