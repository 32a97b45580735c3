"""Periodic sums."""

import itertools

import numpy as np
import pytest
from reference import assert_within, direct_sums

import fmm


def test_the_madelung_constant_of_rock_salt():
    x = np.array(list(itertools.product(range(2), repeat=3)))
    q = (-1.0) ** x.sum(1)
    crystal = fmm.Evaluator(fmm.Laplace(), x, tolerance=1e-10, lattice=2 * np.eye(3))
    assert_within(crystal(q), -1.747564594633182 * q / (4 * np.pi), 1e-10)


def test_one_period_gives_the_cotangent(x, q):
    q[20:] = 0
    y = x + [0.01, 0.5]
    cauchy = fmm.Evaluator(fmm.Cauchy(), x, y, lattice=[[1.5, 0]])
    assert cauchy.stats().far_pairs > 0
    z = np.subtract.outer(y @ [1, 1j], x[:20] @ [1, 1j])
    assert_within(cauchy(q), np.pi / 1.5 / np.tan(np.pi * z / 1.5) @ q[:20])
    assert "lattice=[[1.5, 0.0]]" in repr(cauchy)


@pytest.mark.parametrize("lattice", [[[1, 0.4], [-0.1, 0.9]], [[1, 0.4, 0.1], [-0.1, 0.9, 0.3]]])
def test_lattice_vectors_are_rows(rng, lattice):
    kernel = fmm.Yukawa(4.0)  # images beyond the eighth add less than 1e-12
    x = rng.random((10, len(lattice[0])))
    q = rng.standard_normal(len(x))
    shifts = np.array(list(itertools.product(range(-8, 9), repeat=2))) @ lattice
    images = np.concatenate(x + shifts[:, None])
    exact = direct_sums(kernel, images, x)(charges=np.tile(q, len(shifts)))
    value, gradient = fmm.Evaluator(kernel, x, lattice=lattice).with_gradient(q)
    assert_within(value, exact["value"])
    assert_within(gradient, exact["gradient"])


def test_an_update_keeps_changes_or_drops_the_cell():
    q = np.array([1.0, -1.0])
    x = np.array([[0, 0, 0], [0, 1, 0]])
    cell = np.array([[0, 2.0, 0]])
    chain = fmm.Evaluator(fmm.Laplace(), x, lattice=cell)
    exact = -2 * np.log(2) * q / (4 * np.pi)
    cell[:] = np.nan
    chain.update_points(x + 7)
    assert_within(chain(q), exact)
    chain.update_points(2 * x, lattice=[[0, 4, 0]])
    assert_within(chain(q), exact / 2)
    with pytest.raises(ValueError, match="zero"):
        chain.update_points(x, lattice=[[0, 0, 0]])
    chain.update_points(2 * x, 2 * x)
    assert_within(chain(q), exact / 2)
    chain.update_points(x, lattice=np.empty((0, 3)))
    assert_within(chain(q), -q / (4 * np.pi))


@pytest.mark.parametrize("lattice, words", [
    ([1, 0], r"shape \(2,\)"), (np.eye(3), r"shape \(3, 3\)"), (np.ones((3, 2)), "at most 2"),
    ([[1, 2], [2, 4]], "dependent"), ([[np.inf, 0]], "not finite"), ([[1j, 0]], "must be real")])
def test_bad_cells(x, lattice, words):
    with pytest.raises(ValueError, match=words):
        fmm.Evaluator(fmm.Laplace(), x, lattice=lattice)


def test_a_kernel_whose_images_cannot_be_summed(x):
    with pytest.raises(ValueError, match="periodic|lattice|images"):
        fmm.Evaluator(fmm.PowerLaw(-3), x, lattice=np.eye(2))
