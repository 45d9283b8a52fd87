"""The adjustment's own solver beside `scipy.optimize.least_squares`, on one slab's photos.

Both get the same terms, start and sparse Jacobian, and Cauchy's loss on each observation. scipy's
own losses cannot be used: they act on each coordinate, and on the priors too.
"""

import time
from unittest import mock

import numpy as np
from scipy import sparse
from scipy.optimize import least_squares

from benchmarks.survey.survey_slab import CAMERA, STANDOFF_MM, slab
from soffit_sim.scene.slab import Slab, passes
from soffit_vision.placement import Placer, adjustment, finish
from soffit_vision.placement import least_squares as own


def unweighted(squares):
    return squares, np.ones_like(squares)


def jacobian_of(term, shapes, shared):
    slopes, misfit, unknowns = own._linearise(term, shapes, shared, unweighted)
    columns = np.tile(unknowns, misfit.shape[1]).ravel()
    starts = np.arange(misfit.size + 1) * unknowns.shape[1]
    shape = (misfit.size, shapes.size + len(shared))
    return sparse.csr_matrix((slopes.transpose(0, 2, 1).ravel(), columns, starts), shape)


def with_scipy(terms, shapes, shared, prior, prior_sd, solver):
    def parts(values):
        return values[: shapes.size].reshape(shapes.shape), values[shapes.size :]

    def robust(term):
        def residuals(each, common):
            misfit = term.residuals(each, common)
            squares = np.sum(misfit**2, axis=-1, keepdims=True) + 1e-6
            return misfit * np.sqrt(own._cauchy(squares)[0] / squares) if term.robust else misfit

        return own.Term(term.frames, residuals, False)

    terms = [robust(term) for term in terms]
    of_priors = sparse.hstack(
        [sparse.csr_matrix((len(shared), shapes.size)), sparse.diags(1 / prior_sd)]
    )

    def misfits(values):
        each, common = parts(values)
        rows = [term.misfits(each, common).ravel() for term in terms]
        return np.concatenate([*rows, (common - prior) / prior_sd])

    def jacobian(values):
        rows = [jacobian_of(term, *parts(values)) for term in terms]
        matrix = sparse.vstack([*rows, of_priors]).tocsr()
        return matrix.toarray() if solver == "exact" else matrix

    start = np.append(shapes, shared)
    fit = least_squares(misfits, start, jacobian, x_scale="jac", ftol=0.01, tr_solver=solver)
    return parts(fit.x)


def main() -> None:
    member, rng = slab(1500, 2400), np.random.default_rng(0)
    x_mm, y_mm = np.linspace(250, 2150, 6), np.linspace(180, 1320, 5)
    views, scene = passes(member, CAMERA, x_mm, y_mm, STANDOFF_MM, rng), Slab(member)
    placer = Placer(member, start_mm=x_mm[0])
    for view in views:
        placer.place(scene.shoot(view))
    with mock.patch.object(adjustment, "solve", wraps=own.solve) as calls:
        finish(placer)
    problem = calls.call_args_list[0].args
    true_mm = np.concatenate([view.to_soffit_mm(np.array([[399.5, 299.5]])) for view in views])
    for name, solve in {
        "no adjustment": lambda: problem[1:3],
        "own": lambda: own.solve(*problem),
        "scipy, sparse (lsmr)": lambda: with_scipy(*problem, "lsmr"),
        "scipy, dense": lambda: with_scipy(*problem, "exact"),
    }.items():
        start_s = time.process_time()
        error_mm = np.hypot(*(solve()[0][:, :2] - true_mm).T).max()
        print(f"{name:<22}{time.process_time() - start_s:6.2f} CPU-s, worst {error_mm:.2f} mm")


if __name__ == "__main__":
    main()
