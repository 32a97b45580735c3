"""An evaluator as a linear operator."""

import numpy as np
import pytest
from reference import assert_within, direct_sums
from scipy.sparse import identity
from scipy.sparse.linalg import aslinearoperator, cg
from test_kernels import every_kernel

import fmm


def test_conjugate_gradients_solve_a_fit(x, q):
    h, noise = 0.2, 30.0
    gaussian = fmm.Evaluator(fmm.Gaussian(h), x, tolerance=1e-9)
    assert gaussian.stats().far_pairs > 0
    matrix = aslinearoperator(gaussian) + aslinearoperator(noise * identity(len(x)))
    weights, status = cg(matrix, q, atol=0)
    z = x @ [1, 1j]
    fitted = np.exp(-np.abs(z[:, None] - z) ** 2 / (2 * h * h)) @ weights + noise * weights
    assert status == 0
    assert_within(fitted, q, 1e-5)  # the solver's own tolerance


@every_kernel
def test_products_and_adjoints(rng, kernel, dim):
    x = rng.random((9, dim))
    operator = aslinearoperator(fmm.Evaluator(kernel, x))
    columns = operator.shape[1]
    sums = direct_sums(kernel, x, x)
    shape = (9,) if columns == 9 else (9, dim)
    matrix = np.stack([sums(charges=e.reshape(shape))["value"].ravel() for e in np.eye(columns)], 1)
    assert (operator.shape, operator.dtype) == (matrix.shape, matrix.dtype)
    v = rng.standard_normal((columns, 2)) + 1j * rng.standard_normal((columns, 2))
    assert_within(operator @ v[:, 0].real, matrix @ v[:, 0].real)
    assert_within(operator @ v, matrix @ v)
    assert_within(fmm.Evaluator(kernel, x).matvec(v), matrix @ v)
    if matrix.shape[0] == columns:
        assert_within(operator.H @ v, matrix.conj().T @ v)


def test_the_adjoint_is_refused_for_separate_targets(x, q):
    with pytest.raises(NotImplementedError, match="adjoint"):
        fmm.Evaluator(fmm.Laplace(), x, x + 1).rmatvec(q)
