"""The pairs of points within a distance."""

import numpy as np
import pytest
from test_input import refused

import fmm


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("sources, targets", [(300, 200), (1, 5), (0, 5), (5, 0)])
def test_against_all_distances(rng, dim, sources, targets):
    x, y = rng.integers(0, 9, (sources, dim)), rng.integers(0, 9, (targets, dim))
    for distance in (2, 0, rng.integers(0, 4, sources)):  # with many points on the rim
        for pairs, to in [(fmm.pairs_within(x, y, distance), y), (fmm.pairs_within(x, distance), x),
                          (fmm.pairs_within(x, distance=distance, threads=1), x)]:
            assert pairs.format == "csc" and pairs.has_canonical_format
            assert np.array_equal(pairs.toarray(), ((to[:, None] - x)**2).sum(-1) <= distance**2)


@pytest.mark.parametrize("distance, words", [
    (-1, "distance is -1"), ([1, np.nan, 1], "distance of source 1 is nan"),
    ([1], "distance has the shape (1,), but must have (3,)"), (1j, "must be real")])
def test_bad_distances(x, distance, words):
    with refused(words):
        fmm.pairs_within(x[:3], distance)


def test_it_can_be_watched_and_cancelled(x):
    told = []
    fmm.pairs_within(x, 0.01, progress=told.append)
    assert (told[0], told[-1]) == (("plan", 0), ("plan", 1))
    with pytest.raises(ZeroDivisionError):
        fmm.pairs_within(x, 0.01, progress=lambda progress: 1 / (1 - progress.fraction))
