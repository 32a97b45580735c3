import os

import numpy as np
import pytest

import fmm

pytest.register_assert_rewrite("reference")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item, call):
    """Skips the tests of the kernels that FMM_C_KERNELS leaves out."""
    report = (yield).get_result()
    message = str(call.excinfo.value) if call.excinfo else ""
    if "FMM_C_KERNELS" in os.environ and "left out of this build" in message:
        report.outcome = "skipped"
        report.longrepr = (str(item.path), 0, message)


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
