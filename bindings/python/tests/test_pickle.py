"""Pickles and copies."""

import copy
import multiprocessing
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pytest
from reference import assert_within
from test_input import refused
from test_kernels import every_kernel

import fmm

COPIERS = [copy.copy, copy.deepcopy, lambda original: pickle.loads(pickle.dumps(original))]


@every_kernel
def test_every_kernel_is_pickled_by_public_names(rng, kernel, dim):
    evaluator = fmm.Evaluator(kernel, rng.random((9, dim)), rng.random((7, dim)))
    pickled = pickle.dumps(evaluator)
    assert not [text for _, text, _ in pickletools.genops(pickled) if "fmm._" in str(text)]
    unit = np.eye(evaluator.shape[1])
    assert np.array_equal(pickle.loads(pickled) @ unit, evaluator @ unit)


@pytest.mark.parametrize("copier", COPIERS)
def test_a_copy_has_the_last_points_and_a_life_of_its_own(x, q, copier):
    original = fmm.Evaluator(fmm.Laplace(), x[:9], x[:5], 1e-4, [[2, 0]], leaf_size=16, theta=0.4)
    moved = x + 1
    original.update_points(moved)
    moved[:] = np.nan
    with refused("nan"):
        original.update_points(moved)
    u = original(q)
    twin = copier(original)
    assert repr(twin) == repr(original) and twin.stats().theta == 0.4
    original.update_points(x[:3])
    assert np.array_equal(twin(q), u)


@pytest.mark.parametrize("copier", COPIERS)
def test_widths_are_those_of_the_plan(rng, x, q, copier):
    widths = rng.random(50)
    original = fmm.Evaluator(fmm.VariableWidth(fmm.Softened, widths), x[:50])
    widths[:] = 7
    assert np.array_equal(copier(original)(q[:50]), original(q[:50]))


def test_a_pickle_holds_no_plan(laplace, x):
    assert x.nbytes < len(pickle.dumps(laplace)) < x.nbytes + 1000


def test_workers_of_a_pool(laplace, q):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert np.array_equal(pool.map(laplace, [q, -q]), [laplace(q), laplace(-q)])


def test_a_stored_pickle_of_format_1():
    """Charges 1 and -1 at (0, 0) and (1, 0), with the period (2, 0), seen from (0.5, 1), (0, 1)."""
    chain = pickle.loads((Path(__file__).parent / "format_1.pickle").read_bytes())
    assert repr(chain) == ("<fmm.Evaluator of Laplace() in 2D, 2 sources, 2 targets, "
                           "lattice=[[2.0, 0.0]], tolerance=1e-09>")
    exact = -np.log(np.abs(np.tan(np.pi / 2 * np.array([0.5 + 1j, 1j])))) / (2 * np.pi)
    assert_within(chain([1, -1]), exact, 1e-9)
    assert chain.stats().threads == 1


@pytest.mark.parametrize("change, words", [
    ({"version": 99}, "is of format 99"), ({"colour": 1}, "has colour"),
    ({"options": {"flavour": 1}}, "has flavour")])
def test_a_pickle_of_a_later_release(laplace, change, words):
    with refused(words + ", which needs a later release"):
        fmm.Evaluator.__new__(fmm.Evaluator).__setstate__(laplace.__getstate__() | change)
