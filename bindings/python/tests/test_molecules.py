"""Excluded pairs for every scalar kernel, and the virial."""

import copy
import pickle

import numpy as np
import pytest
from reference import assert_within, direct_sums
from test_kernels import CASES

import fmm

VECTOR_KERNELS = (fmm.Stokes, fmm.Elasticity, fmm.BiotSavart, fmm.Maxwell)
SCALAR_CASES = [case for case in CASES if not isinstance(case[0], VECTOR_KERNELS)]


def bonded(rng, count, dim):
    """Points in close pairs, of which every third keeps half its term."""
    x = np.repeat(rng.random((count // 2, dim)), 2, axis=0)
    x[1::2] += 1e-3 * rng.standard_normal((count // 2, dim))
    pairs = np.arange(count).reshape(-1, 2)
    return x, pairs, np.where(np.arange(len(pairs)) % 3 == 0, 0.5, 0)


@pytest.mark.parametrize("count", [40, 3000])
@pytest.mark.parametrize("kernel, dim", SCALAR_CASES, ids=str)
def test_every_scalar_kernel(rng, kernel, dim, count):
    x, pairs, _ = bonded(rng, count, dim)
    x[:, 1:] *= 0.03
    q, v = rng.standard_normal(count), rng.standard_normal((count, dim))
    evaluator = fmm.Evaluator(kernel, x, leaf_size=None if count == 40 else 32)
    own = np.repeat(np.arange(count), 2).reshape(-1, 2)
    evaluator.exclude(np.vstack([pairs, own]))
    report = fmm.Report()
    result = evaluator.with_hessian(fmm.charges_and_dipoles(q, v), report=report)
    assert report.method == ("direct" if count == 40 else "multipole")
    picks = np.arange(0, count, count // 20)
    exact = []
    for i in picks:
        kept = np.arange(count) // 2 != i // 2
        exact.append(direct_sums(kernel, x[kept], x[[i]])(charges=q[kept], dipoles=v[kept]))
    for name, computed in result._asdict().items():
        assert_within(computed[picks], np.concatenate([one[name] for one in exact]), 4e-6)


@pytest.mark.parametrize("separate", [False, True])
def test_the_adjoint_leaves_the_same_pairs_out(rng, separate):
    x, pairs, scale = bonded(rng, 30, 3)
    kernel = fmm.VariableWidth(fmm.Softened, 0.1 * rng.random(30), "source")
    evaluator = fmm.Evaluator(kernel, x, x + 0.1 if separate else None)
    matrix = evaluator @ np.eye(30)
    evaluator.exclude(pairs, scale)
    matrix[pairs[:, 0], pairs[:, 1]] *= scale
    if not separate:
        matrix[pairs[:, 1], pairs[:, 0]] *= scale
    assert_within(evaluator @ np.eye(30), matrix, 1e-13)
    assert_within(evaluator.rmatmat(np.eye(30)), matrix.T, 1e-13)


def test_the_list_lasts(rng):
    x, pairs, scale = bonded(rng, 30, 3)
    q = rng.standard_normal(30)
    evaluator = fmm.Evaluator(fmm.Laplace(), 2 * x)
    evaluator.exclude(pairs.astype(np.uint8), scale)
    evaluator.update_points(x)
    plain = fmm.direct(fmm.Laplace(), x, np.eye(30))
    matrix = plain.copy()
    matrix[pairs, pairs[:, ::-1]] *= scale[:, None]
    scale[:] = 1
    for cause, bad in [("pair 1 has the source index 30", ([[0, 1], [2, 30]],)),
                       (f"pair 0 has the index {2**32}", ([[2**32, 1]],)),
                       (r"\(0, 1\) has two scales", ([[0, 1], [1, 0]], [0, 0.5])),
                       ("integers", ([[0.5, 1]],)), ("transpose", (pairs.T,)),
                       ("scale has the shape", (pairs, [0]))]:
        with pytest.raises(ValueError, match=cause):
            evaluator.exclude(*bad)
    with pytest.raises(ValueError, match="excluded pairs"):
        evaluator.update_points(x[:5])
    for twin in (evaluator, pickle.loads(pickle.dumps(evaluator)), copy.deepcopy(evaluator)):
        assert_within(twin(q), matrix @ q, 1e-13)
    evaluator.exclude([])
    assert_within(pickle.loads(pickle.dumps(evaluator))(q), plain @ q, 1e-13)


@pytest.mark.parametrize("cell, count, method", [
    (None, 40, "direct"), (np.eye(3) + 0.1, 40, "ewald"), (np.eye(3) + 0.1, 4000, "mesh")])
def test_the_virial_is_the_derivative_of_the_energy(rng, cell, count, method):
    x, pairs, scale = bonded(rng, count, 3)
    q = rng.standard_normal((count, 2))
    strain = rng.standard_normal((3, 3))

    def evaluator(step, tolerance):
        turn = np.eye(3) + step * strain
        made = fmm.Evaluator(fmm.Laplace(), x @ turn, None, tolerance,
                             None if cell is None else cell @ turn)
        made.exclude(pairs, scale)
        return made

    report = fmm.Report()
    u, gradient, virial = evaluator(0, 1e-6).with_virial(q, report=report)
    assert report.method == method
    assert (gradient.shape, virial.shape) == ((count, 2, 3), (2, 3, 3))
    ahead, behind = ((q * evaluator(step, 1e-12)(q)).sum(0) / 2 for step in (1e-5, -1e-5))
    error = (virial * strain).sum((1, 2)) - (ahead - behind) / 2e-5
    assert np.all(abs(error) < 1e-6 * np.linalg.norm(strain) * abs(q * u).sum(0) / 2)
    out = np.empty((3, 3))
    assert evaluator(0, 1e-6).with_virial(q[:, 1], out=(None, None, out)).virial is out
    assert_within(out, virial[1], 1e-4)


def test_other_uses_are_refused(rng):
    x, q = rng.random((9, 3)), rng.random(9)
    for cause, evaluator, strengths in [
            ("complex", fmm.Evaluator(fmm.Laplace(), x), 1j * q),
            ("separate targets", fmm.Evaluator(fmm.Laplace(), x, x), q),
            ("has 1", fmm.Evaluator(fmm.Laplace(), x, lattice=[[2, 0, 0]]), q)]:
        with pytest.raises(ValueError, match=cause):
            evaluator.with_virial(strengths)
    with pytest.raises(ValueError, match="Yukawa"):
        fmm.Evaluator(fmm.Yukawa(1), x).with_virial(q)
    with pytest.raises(ValueError, match="Stokes"):
        fmm.Evaluator(fmm.Stokes(), x).exclude([[0, 1]])
