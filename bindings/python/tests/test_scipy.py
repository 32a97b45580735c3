"""An evaluator as a linear operator."""

import numpy as np
import pytest
import scipy
from reference import assert_within, direct_sums
from scipy.sparse import diags, identity
from scipy.sparse.linalg import LinearOperator, aslinearoperator, cg, gmres, lsqr
from test_kernels import every_kernel

import fmm


def dense(kernel, sources, targets):
    sums = direct_sums(kernel, sources, targets)
    columns = fmm.Evaluator(kernel, sources).shape[1]
    shape = (columns,) if columns == len(sources) else sources.shape
    return np.stack([sums(charges=e.reshape(shape))["value"].ravel() for e in np.eye(columns)], 1)


def test_conjugate_gradients_solve_a_fit(x, q):
    h, noise = 0.2, 30.0
    gaussian = fmm.Evaluator(fmm.Gaussian(h), x, tolerance=1e-9)
    assert gaussian.stats().levels > 1 or gaussian.stats().method == "grid"
    matrix = aslinearoperator(gaussian) + aslinearoperator(noise * identity(len(x)))
    weights, status = cg(matrix, q, atol=0)
    z = x @ [1, 1j]
    fitted = np.exp(-np.abs(z[:, None] - z) ** 2 / (2 * h * h)) @ weights + noise * weights
    assert status == 0
    assert_within(fitted, q, 1e-5)  # the solver's own tolerance


def test_the_sum_with_a_diagonal_as_the_manual_has_it(x, q):
    x, b, d = x[:200], q[:200], np.full(200, 50.0)
    A = aslinearoperator(fmm.Evaluator(fmm.Laplace(), x, tolerance=1e-9))
    solution, status = gmres(A + aslinearoperator(diags(d)), b, atol=0)
    assert status == 0
    assert_within(dense(fmm.Laplace(), x, x) @ solution + d * solution, b, 1e-5)


@every_kernel
@pytest.mark.parametrize("separate", [False, True])
def test_products_and_adjoints(rng, kernel, dim, separate):
    x, y = rng.random((9, dim)), rng.random((7, dim))
    evaluator = fmm.Evaluator(kernel, x, y if separate else None)
    operator = aslinearoperator(evaluator)
    matrix = dense(kernel, x, y if separate else x)
    assert (operator.shape, operator.dtype) == (matrix.shape, matrix.dtype)
    w, v = (rng.standard_normal((size, 2, 2)) @ [1, 1j] for size in matrix.shape)
    for product in (operator.dot, evaluator.matvec, evaluator.matmat, evaluator.__matmul__):
        assert_within(product(v[:, 0].real), matrix @ v[:, 0].real)
        assert_within(product(v), matrix @ v)
    for product in (operator.H.dot, evaluator.rmatvec, evaluator.rmatmat):
        assert_within(product(w[:, 0].real), matrix.conj().T @ w[:, 0].real)
        assert_within(product(w), matrix.conj().T @ w)
    assert_within(w.T @ evaluator, w.T @ matrix)


@pytest.mark.parametrize("batch", [(1,), (4,), (5,), (6,), (2, 6), (0,)])
def test_batches(rng, batch):
    x, y = rng.random((6, 2)), rng.random((5, 2))
    evaluator, matrix = fmm.Evaluator(fmm.Laplace(), x, y), dense(fmm.Laplace(), x, y)
    operator = aslinearoperator(evaluator)
    has_batches = tuple(map(int, scipy.__version__.split(".")[:2])) >= (1, 18)
    # Before that version, only these methods pass a batch on.
    forward = operator.matvec if has_batches else operator._matvec
    backward = operator.rmatvec if has_batches else operator._rmatvec
    v, w = rng.standard_normal((*batch, 6)), rng.standard_normal((*batch, 5))
    assert_within(forward(v), v @ matrix.T)
    assert_within(backward(w), w @ matrix)
    assert_within(evaluator @ v.swapaxes(-1, -2), matrix @ v.swapaxes(-1, -2))
    assert_within(evaluator.rmatmat(w.swapaxes(-1, -2)), matrix.T @ w.swapaxes(-1, -2))


def test_a_square_batch_from_the_caller_is_in_columns(rng):
    x, v = rng.random((6, 2)), rng.standard_normal((6, 6))
    evaluator = fmm.Evaluator(fmm.Laplace(), x)
    operator = LinearOperator((6, 6), evaluator.matvec, matmat=evaluator.matmat)
    for product in (evaluator.matvec, operator.matmat, aslinearoperator(evaluator).matmat):
        assert_within(product(v), dense(fmm.Laplace(), x, x) @ v)


def test_least_squares_find_sources_from_their_field(rng):
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    x = 0.6 * np.stack([np.cos(angles), np.sin(angles)], 1)
    y, q = rng.uniform(-1, 1, (3000, 2)), rng.standard_normal(12)
    operator = aslinearoperator(fmm.Evaluator(fmm.Laplace(), x, y, tolerance=1e-10))
    assert_within(lsqr(operator, dense(fmm.Laplace(), x, y) @ q, atol=1e-10, btol=1e-10)[0], q)


@pytest.mark.parametrize("lattice", [None, [[1, 0.2]], [[1, 0], [0.3, 1.1]]])
def test_the_adjoint_follows_an_update(rng, x, q, lattice):
    laplace = fmm.Evaluator(fmm.Laplace(), x[:5], x[5:9], 1e-9, lattice)
    laplace.rmatvec(q[:4])
    y, w = rng.random((2500, 2)), rng.standard_normal(2500)
    laplace.update_points(x, y)
    y[:] = np.nan
    u = laplace(q)
    assert abs(laplace.rmatvec(w) @ q - w @ u) <= 1e-9 * np.linalg.norm(u) * np.linalg.norm(w)


@pytest.mark.parametrize("base", [fmm.Softened, fmm.BiotSavart])
@pytest.mark.parametrize("rule", ["source", "symmetric"])
@pytest.mark.parametrize("separate", [False, True])
def test_the_adjoint_with_widths(rng, base, rule, separate):
    target_widths = rng.random(7) if separate and rule == "symmetric" else None
    kernel = fmm.VariableWidth(base, rng.random(9), rule, target_widths)
    evaluator = fmm.Evaluator(kernel, rng.random((9, 2)), rng.random((7, 2)) if separate else None)
    rows, columns = evaluator.shape
    assert_within(evaluator.rmatmat(np.eye(rows)), (evaluator @ np.eye(columns)).T)
