import numpy as np
import pytest

import fmm

pytest.register_assert_rewrite("reference")


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def x(rng):
    return rng.random((3000, 2))


@pytest.fixture
def q(rng, x):
    return rng.standard_normal(len(x))


@pytest.fixture
def laplace(x):
    evaluator = fmm.Evaluator(fmm.Laplace(), x)
    assert evaluator.stats().far_pairs > 0
    return evaluator
