"""The direct sum."""

import itertools

import numpy as np
import pytest
from reference import assert_within, direct_sums
from test_kernels import every_kernel, kinds_of_strengths

import fmm


@every_kernel
@pytest.mark.parametrize("separate", [False, True])
def test_every_kind_of_source(rng, kernel, dim, separate):
    x, y = rng.random((300, dim)), rng.random((21, dim))
    sums = direct_sums(kernel, x, y if separate else x)
    for make, arguments in kinds_of_strengths(kernel, dim):
        arrays = {name: rng.standard_normal((len(x), *axes)) for name, axes in arguments.items()}
        assert_within(fmm.direct(kernel, x, make(*arrays.values()), y if separate else None),
                      sums(**arrays)["value"], 1e-12)


def test_many_points_have_every_digit(rng):
    x, q = rng.random((10000, 2)), rng.standard_normal(10000)
    exact = direct_sums(fmm.Laplace(), x, x[:20])(charges=q)["value"]
    assert_within(fmm.direct(fmm.Laplace(), x, q)[:20], exact, 1e-14)


def test_the_madelung_constant_of_rock_salt():
    x = np.array(list(itertools.product(range(2), repeat=3)))
    q = (-1.0) ** x.sum(1)
    assert_within(fmm.direct(fmm.Laplace(), x, q, lattice=2 * np.eye(3)),
                  -1.747564594633182 * q / (4 * np.pi), 1e-13)
