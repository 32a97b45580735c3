"""A width for each point."""

import numpy as np
import pytest
from reference import spline

import fmm


def squared_widths(rule, widths, target_widths):
    if rule == "source":
        return np.broadcast_to(widths**2, (len(target_widths), len(widths)))
    return (widths**2 + target_widths[:, None]**2) / 2


def relative_error(result, exact):
    return np.linalg.norm(result - exact) / np.linalg.norm(exact)


@pytest.fixture
def widths(rng, x):
    return 10**rng.uniform(-6, -2, len(x))


@pytest.mark.parametrize("rule", ["source", "symmetric"])
def test_softening_follows_new_widths(x, q, widths, rule):
    gravity = fmm.Evaluator(fmm.VariableWidth(fmm.Softened, widths[::-1], rule), x)
    gravity.update_points(x, widths=widths)
    assert gravity.stats().far_pairs > 0
    squared = ((x[:200, None] - x)**2).sum(-1) + squared_widths(rule, widths, widths[:200])
    assert relative_error(gravity(q)[:200], squared**-0.5 @ q) < 1e-6
    assert f"VariableWidth(Softened, rule='{rule}')" in repr(gravity)


@pytest.mark.parametrize("rule", ["source", "symmetric"])
def test_spline_takes_a_width_for_each_star(rng, rule):
    stars, masses, widths = rng.random((8000, 3)), rng.random(8000), 0.01 + 0.1 * rng.random(8000)
    gravity = fmm.Evaluator(fmm.VariableWidth(fmm.Spline, widths, rule), stars)
    assert gravity.stats().far_pairs > 0
    r = np.linalg.norm(stars[:50, None] - stars, axis=-1)
    exact = spline(r, np.sqrt(squared_widths(rule, widths, widths[:50]))) @ masses
    assert relative_error(gravity(masses)[:50], exact) < 1e-6


def test_cores_at_separate_targets(rng, x, q, widths):
    targets, target_widths = rng.random((2000, 2)), 0.01 * rng.random(2000)
    kernel = fmm.VariableWidth(fmm.BiotSavart, widths, "symmetric", target_widths)
    vortices = fmm.Evaluator(kernel, x, targets)
    assert vortices.stats().far_pairs > 0
    d = targets[:200, None] - x
    squared = (d**2).sum(-1)
    share = -np.expm1(-squared / (2 * squared_widths("symmetric", widths, target_widths[:200])))
    speed = share * q / (2 * np.pi * squared)
    exact = np.stack([-(speed * d[..., 1]).sum(1), (speed * d[..., 0]).sum(1)], axis=1)
    assert relative_error(vortices(q)[:200], exact) < 1e-6


@pytest.mark.parametrize("arguments, cause", [
    ((fmm.Laplace, [1, 1]), "fmm.Softened or fmm.BiotSavart"),
    ((fmm.Softened, [1]), r"shape \(1,\), but must have \(2,\)"),
    ((fmm.Softened, [1, 1j]), "must be real"),
    ((fmm.Softened, [1, 1], "mean"), "'source' or 'symmetric'"),
    ((fmm.Softened, [1, 1], "symmetric", [1, 1]), "no separate targets")])
def test_bad_widths_are_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        fmm.Evaluator(fmm.VariableWidth(*arguments), np.eye(2))


def test_a_failed_update_keeps_the_widths():
    gravity = fmm.Evaluator(fmm.VariableWidth(fmm.Softened, [0.5, 0.25]), [[0, 0], [1, 0]])
    with pytest.raises(ValueError, match="width of source 1 is -1"):
        gravity.update_points(np.eye(2), widths=[1, -1])
    gravity.update_points([[0, 0], [0, 0]])
    assert gravity([1, 1]) == pytest.approx([6, 6])
    assert gravity.rmatvec([1, 1]) == pytest.approx([4, 8])


def test_other_kernels_take_no_widths(laplace, x, widths):
    with pytest.raises(ValueError, match="takes no widths"):
        laplace.update_points(x, widths=widths)
