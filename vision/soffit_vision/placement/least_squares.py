"""Robust sparse least squares over the shapes of photos and a few numbers that they share.

scipy's `least_squares` is several times slower here and stops further from the truth, as it has
no direct sparse solver: see benchmarks/survey/adjustment_solvers.py.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from soffit_core.arrays import Floats, Ints

_STEP = 1e-6
_OUTLIER_SDS = 3.0
_MOST_ITERATIONS = 15
_SETTLED = 0.01  # the share of the cost that an iteration must still remove


@dataclass(frozen=True, eq=False)
class Term:
    """Observations of one kind, in m sets of n. Set i depends on the photos `frames[:, i]`.

    `residuals(shapes, shared)` gives (trials, m, n, d) misfits in standard deviations, for several
    trial values at once. It takes a (trials, m, 1, 8) array for each row of `frames`, and a
    (trials, 1, 1) array for each shared number.
    """

    frames: Ints
    residuals: Callable[[Floats, Floats], Floats]
    robust: bool = True

    def misfits(self, shapes: Floats, shared: Floats) -> Floats:
        """(m, n, d), for one set of values."""
        trial = shapes[self.frames][:, None, :, None]
        return np.asarray(self.residuals(trial, shared[:, None, None, None])[0])


def solve(
    terms: Sequence[Term], shapes: Floats, shared: Floats, prior: Floats, prior_sd: Floats
) -> tuple[Floats, Floats]:
    """Gauss-Newton: with Huber's loss to come close, then Cauchy's to let go of outliers."""
    values = np.append(shapes, shared)

    def unpack(values: Floats) -> tuple[Floats, Floats]:
        return values[: shapes.size].reshape(shapes.shape), values[shapes.size :]

    def cost(values: Floats, loss: "_Loss") -> float:
        each, common = unpack(values)
        total = np.sum(((common - prior) / prior_sd) ** 2)
        for term in terms:
            squares = np.sum(term.misfits(each, common) ** 2, axis=-1)
            total += np.sum(loss(squares)[0] if term.robust else squares)
        return float(total)

    for loss in (_huber, _cauchy):
        before = cost(values, loss)
        for _ in range(_MOST_ITERATIONS):
            step = _step(terms, *unpack(values), prior, prior_sd, loss)
            after = before
            for length in (1.0, 0.4, 0.1, 0.02):
                with np.errstate(all="ignore"):
                    trial = cost(values + length * step, loss)
                if trial < before:
                    values, after = values + length * step, trial
                    break
            settled, before = before - after < _SETTLED * before + 0.05, after
            if settled:
                break
    return unpack(values)


_Loss = Callable[[Floats], tuple[Floats, Floats]]
"""From squared misfits to their costs and their weights."""


def _huber(squares: Floats) -> tuple[Floats, Floats]:
    excess = np.sqrt(np.maximum(squares / _OUTLIER_SDS**2, 1))
    return np.where(excess > 1, _OUTLIER_SDS**2 * (2 * excess - 1), squares), 1 / excess


def _cauchy(squares: Floats) -> tuple[Floats, Floats]:
    ratio = 1 + squares / _OUTLIER_SDS**2
    return _OUTLIER_SDS**2 * np.log(ratio), 1 / ratio


def _step(
    terms: Sequence[Term],
    shapes: Floats,
    shared: Floats,
    prior: Floats,
    prior_sd: Floats,
    loss: _Loss,
) -> Floats:
    """Solve the normal equations, to which each set of observations adds one small block."""
    diagonal = np.append(np.full(shapes.size, 1e-6), prior_sd**-2)
    gradient = np.append(np.zeros(shapes.size), (shared - prior) / prior_sd**2)
    size = len(diagonal)
    entries: list[tuple[Floats, Ints, Ints]] = [(diagonal, np.arange(size), np.arange(size))]
    for term in terms:
        slopes, misfit, unknowns = _linearise(term, shapes, shared, loss)
        gradient += np.bincount(unknowns.ravel(), (slopes @ misfit[..., None]).ravel(), size)
        count = unknowns.shape[1]
        blocks = slopes @ slopes.transpose(0, 2, 1)
        entries.append((blocks.ravel(), unknowns.repeat(count), np.tile(unknowns, count).ravel()))
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    normal = sparse.csc_matrix((values, (rows, columns)), (size, size))
    return np.asarray(-spsolve(normal, gradient, permc_spec="MMD_AT_PLUS_A"))


def _linearise(
    term: Term, shapes: Floats, shared: Floats, loss: _Loss
) -> tuple[Floats, Floats, Ints]:
    """For each set: weighted slopes (m, p, n·d), misfits (m, n·d) and its p unknowns' numbers.

    The slopes are forward differences. Trial 0 is the present values; each other nudges one.
    """
    (photos, sets), size = term.frames.shape, shapes.shape[1]
    own = photos * size
    nudges = _STEP * np.eye(1 + own + len(shared))[1:]
    of_shapes = nudges[:own].reshape(photos, size, -1).transpose(0, 2, 1)[:, :, None]
    trials = term.residuals(
        (shapes[term.frames][:, None] + of_shapes)[..., None, :],
        (shared[:, None] + nudges[own:])[..., None, None],
    )
    misfit = trials[0]
    squares = np.sum(misfit**2, axis=-1, keepdims=True)
    weight = np.sqrt(loss(squares)[1]) if term.robust else np.ones_like(squares)
    slopes = ((trials[1:] - misfit) * (weight / _STEP)).reshape(len(nudges), sets, -1)
    unknowns = np.empty((sets, len(nudges)), np.intp)
    unknowns[:, :own] = (term.frames.T[..., None] * size + np.arange(size)).reshape(sets, own)
    unknowns[:, own:] = shapes.size + np.arange(len(shared))
    return slopes.transpose(1, 0, 2), (misfit * weight).reshape(sets, -1), unknowns
