"""Kernels traced from a function. test_kernels.py has every source and output of one."""

import copy
import math
import pickle

import numpy as np
import pytest
from reference import assert_within
from scipy.special import erf

import fmm


def in_place(r2):
    a = r2
    a += 1
    a *= a
    return r2 / a


@pytest.mark.parametrize("f", [
    lambda r2: 1 / (1 + r2),
    lambda r2: r2 * np.log(r2) / 2,
    lambda r2: erf(3 * np.sqrt(r2)) * r2 ** -0.5,
    lambda r2: np.maximum(1 - np.sqrt(r2), 0) ** 4 - np.minimum(0, r2 - 0.25) ** 2,
    lambda r2: np.float32(0.5) * np.cos(r2) - np.array(-2) * np.sin(-r2) + 2 ** +r2,
    lambda r2: np.log2(r2) + np.log10(r2) * np.exp2(r2) - np.reciprocal(np.square(1 + abs(r2))),
    lambda r2: np.polyval([1, -2, 3], r2) * np.exp(-r2),
    lambda r2: 3,
    in_place,
])
def test_a_trace_sums_what_its_function_gives(x, q, f):
    evaluator, report = fmm.Evaluator(fmm.Radial(f), x), fmm.Report()
    u = evaluator(q, report=report)
    assert evaluator.stats().far_pairs > 0 and report.repeats == 0
    r2 = ((x[:20, None] - x) ** 2).sum(-1)
    assert_within(u[:20], (np.vectorize(f)(r2 + (r2 == 0)) * (r2 > 0)) @ q)


def test_a_gradient_where_a_target_is_on_a_source(x, q):
    cubic = fmm.Evaluator(fmm.Radial(lambda r2: r2 ** 1.5, singular=False), x)
    d = x[:100, None] - x
    assert_within(cubic.gradient(q)[:100],
                  np.einsum("ts,tsa,s->ta", 3 * np.linalg.norm(d, axis=-1), d, q))
    with pytest.raises(FloatingPointError):
        fmm.Evaluator(fmm.Radial(np.sqrt, singular=False), x).gradient(q)


def test_a_pickle_holds_the_formula(x, q):
    kernel = fmm.Radial(lambda r2: 1 / (1 + r2), singular=False)
    assert copy.deepcopy(kernel) == kernel == fmm.Radial(kernel.formula, singular=False)
    evaluator = fmm.Evaluator(kernel, x)
    assert np.array_equal(pickle.loads(pickle.dumps(evaluator))(q), evaluator(q))


def test_a_value_that_is_used_twice_is_written_once():
    def doubling(r2):
        for _ in range(100):
            r2 = np.sin(r2) * r2
        return r2
    assert len(fmm.Radial(doubling).formula) < 5000


@pytest.mark.parametrize("f, advice", [
    (lambda r2: 1 - r2 if r2 < 1 else 0, r"branches on r2.*np\.maximum"),
    (lambda r2: np.where(r2 == 0, 0, r2), "singular=True"),
    (lambda r2: r2 and 1 / r2, "branches"),
    (lambda r2: max(r2, 1), "branches"),
    (lambda r2: np.maximum(r2, 1), r"b \+ np.maximum\(a - b, 0\)"),
    (lambda r2: math.exp(r2), "np.exp for math.exp"),
    (np.tanh, "calls tanh; write it with"),
    (lambda r2: r2[0], "for an array"),
    (lambda r2: np.exp(r2, out=r2), "with keywords"),
    (lambda r2: 1j * r2, "1j where it needs one finite real number"),
    (lambda r2: r2 * np.ones(2), "one finite real number"),
    (lambda r2: r2 + np.inf, "inf where"),
    (lambda r2: None, "None where"),
    (3, "must be a function of r2"),
    ("1 / r", "uses 'r'"),
    ("r2\0", "null character"),
])
def test_a_function_that_cannot_be_traced_gets_advice(x, f, advice):
    with pytest.raises(ValueError, match=advice):
        fmm.Evaluator(fmm.Radial(f), x)
