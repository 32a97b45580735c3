"""Results in the caller's arrays."""

import tracemalloc

import numpy as np
import pytest
from test_input import refused, unaligned

import fmm


@pytest.mark.parametrize("kernel, axes", [(fmm.Laplace(), ()), (fmm.Laplace(), (3,)),
                                          (fmm.Stokes(), (2,)), (fmm.Cauchy(), ())], ids=str)
@pytest.mark.parametrize("layout", [
    lambda a: a, np.ascontiguousarray, np.asfortranarray, lambda a: np.repeat(a, 2, axis=0)[::2]])
def test_any_layout_gets_the_same_bits(rng, x, kernel, axes, layout):
    evaluator, q = fmm.Evaluator(kernel, x[:50], x[50:90]), rng.standard_normal((50, *axes))
    expected = evaluator.with_gradient(q)
    out = tuple(layout(np.full_like(array, np.nan)) for array in expected)
    for result, given, due in zip(evaluator.with_gradient(q, out=out), out, expected):
        assert result is given and np.array_equal(result, due)
    assert np.array_equal(evaluator.with_gradient(q, out=(None, out[1])).value, expected.value)


def test_no_array_is_made(laplace, q):
    out = np.empty((len(q), 2))
    tracemalloc.start()
    try:
        assert laplace.gradient(q, out=out) is out
        assert tracemalloc.get_traced_memory()[1] < out.nbytes / 2
    finally:
        tracemalloc.stop()
    assert np.array_equal(out, laplace.gradient(q))
    assert np.array_equal(laplace(q, out=unaligned(np.empty(len(q)))), laplace(q))


def test_the_strengths_may_be_overwritten(rng, laplace):
    v = rng.standard_normal((laplace.source_count, 3, 2))
    expected = laplace.gradient(fmm.dipoles(v))
    assert np.array_equal(laplace.gradient(fmm.dipoles(v), out=v), expected)


SHARED = np.empty((5, 3))


@pytest.mark.parametrize("method, out, words", [
    ("__call__", np.empty(4), "out has the shape (4,) and the dtype float64, but must have (5,)"),
    ("__call__", np.empty(5, np.float32), "the dtype float32"),
    ("__call__", [0.0] * 5, "but must be an array"),
    ("__call__", np.broadcast_to(0.0, 5), "out is read-only"),
    ("with_gradient", np.empty(5), "must be a tuple"),
    ("with_gradient", (None, np.empty((2, 5))), "out for the gradient has the shape (2, 5)"),
    ("with_gradient", (SHARED[:, 1], SHARED[:, 1:]), "the value and the gradient share memory")])
def test_bad_arrays(x, method, out, words):
    with refused(words):
        getattr(fmm.Evaluator(fmm.Laplace(), x[:5]), method)(np.ones(5), out=out)
