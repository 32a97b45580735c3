"""What is accepted, and what is refused with which words."""

import re
import tracemalloc

import numpy as np
import pytest

import fmm


def refused(words, error=ValueError):
    return pytest.raises(error, match=re.escape(words))


def unaligned(array):
    memory = np.zeros(array.size * 8 + 1, np.uint8)[1:].view(float).reshape(array.shape)
    memory[:] = array
    assert not memory.flags.aligned
    return memory


@pytest.mark.parametrize("convert", [
    np.ndarray.tolist, np.asfortranarray, unaligned, lambda a: a.astype(np.int32),
    lambda a: a.astype(np.float32), lambda a: a.astype(">f8"), lambda a: a[::-1].copy()[::-1],
    lambda a: np.repeat(a, 2, axis=0)[::2], lambda a: np.broadcast_to(a, a.shape)])
def test_any_type_and_layout_gives_the_same_bits(rng, convert):
    x, y, q, v = (rng.integers(-999, 999, shape).astype(float)
                  for shape in [(90, 3), (40, 3), (90, 2), (90, 2, 3)])
    plain = fmm.Evaluator(fmm.Laplace(), x, y)(fmm.charges_and_dipoles(q, v))
    evaluator = fmm.Evaluator(fmm.Laplace(), convert(x), convert(y))
    assert np.array_equal(evaluator(fmm.charges_and_dipoles(convert(q), convert(v))), plain)


def test_contiguous_doubles_are_copied_only_to_keep_the_points(rng):
    x = rng.random((50000, 2))
    q = np.ones(len(x))
    tracemalloc.start()
    try:
        laplace = fmm.Evaluator(fmm.Laplace(), x, x[:5])
        laplace(q)
        in_place = tracemalloc.get_traced_memory()[1] - x.nbytes
        laplace(q[::-1])
        copied = tracemalloc.get_traced_memory()[1] - x.nbytes
    finally:
        tracemalloc.stop()
    assert in_place < q.nbytes / 4 and copied > q.nbytes


def test_the_points_may_change_afterwards(laplace, x, q):
    before = laplace(q)
    x[:] = np.nan
    assert np.array_equal(laplace(q), before)


def test_no_right_hand_sides(laplace, q):
    assert laplace.gradient(np.empty((len(q), 0))).shape == (len(q), 0, 2)


@pytest.mark.parametrize("arguments, words", [
    ({"sources": np.zeros((3, 9))}, "(3, 9), but must have (N, 2) or (N, 3); pass its transpose"),
    ({"sources": 1.0}, "sources has the shape ()"),
    ({"sources": None}, "sources must hold numbers"),
    ({"sources": [["a", "b"]]}, "sources must hold numbers"),
    ({"sources": [[1, 2], [3]]}, "sources"),
    ({"sources": [[1j, 2]]}, "sources must be real"),
    ({"sources": np.ma.masked_equal([[1, 2]], 2)}, "sources has masked entries"),
    ({"sources": np.ones((2, 2), np.longdouble)}, "more digits than a double"),
    ({"sources": [[0, 0], [1, np.nan]]}, "coordinate 1 of point 1 is nan"),
    ({"sources": np.broadcast_to(0.0, (2**31, 2))}, "at most 2147483647 fit"),
    ({"targets": np.zeros((4, 3))}, "targets has the shape (4, 3), but must have (N, 2)"),
    ({"targets": [[1e300, 0]]}, "targets: coordinate 0 of point 0"),
    ({"kernel": fmm.Laplace}, "must be an instance"),
    ({"kernel": fmm.Kernel()}, "must be an instance"),
    ({"kernel": fmm.Maxwell(1)}, "Maxwell is a kernel in 3D only"),
    ({"kernel": fmm.Yukawa(1j)}, "Yukawa has no complex parameter"),
    ({"kernel": fmm.Yukawa("1")}, "Yukawa.lambda_ is '1', but must be a number"),
    ({"kernel": fmm.Helmholtz(1 - 1j)}, "imaginary part"),
    ({"kernel": fmm.Elasticity(0.7)}, "Elasticity.nu is 0.7"),
    ({"tolerance": 0}, "tolerance is 0"),
    ({"tolerance": np.nan}, "tolerance is nan"),
    ({"tolerance": 10**400}, "tolerance is too large"),
    ({"tolerance": np.complex128(1e-3 + 1j)}, "but must be real"),
    ({"theta": 0}, "theta is 0"),
    ({"theta": 1.5}, "theta is 1.5"),
    ({"order": 0}, "order is 0"),
    ({"order": 2.5}, "order is 2.5"),
    ({"order": 9999}, "order is 9999"),
    ({"leaf_size": 2**32 + 8}, "leaf_size is 4294967304"),
    ({"threads": 5000}, "threads is 5000"),
])
def test_bad_plans(arguments, words):
    with refused(words):
        fmm.Evaluator(**{"kernel": fmm.Laplace(), "sources": [[0, 0], [1, 2]]} | arguments)


def with_nan(shape, index):
    array = np.ones(shape)
    array[index] = np.nan
    return array


ONES, VECTORS = np.ones(5), np.ones((5, 2))


@pytest.mark.parametrize("kernel, call, words", [
    (fmm.Laplace(), lambda e: e(ONES[:4]), "(4,), but for 5 sources must have (5,), or (5, k)"),
    (fmm.Laplace(), lambda e: e(1.0), "strengths has the shape ()"),
    (fmm.Laplace(), lambda e: e(None), "no strengths"),
    (fmm.Laplace(), lambda e: e(np.ones((5, 1, 1))), "strengths has the shape (5, 1, 1)"),
    (fmm.Laplace(), lambda e: e(ONES, report=[]), "must be an fmm.Report"),
    (fmm.Laplace(), lambda e: e(with_nan((5, 3), (4, 2))), "source 4 in right-hand side 2"),
    (fmm.Laplace(), lambda e: e.gradient(with_nan((5, 3), (4, 2))), "4 in right-hand side 2"),
    (fmm.Laplace(), lambda e: e(fmm.dipoles(ONES)), "dipoles has the shape (5,)"),
    (fmm.Laplace(), lambda e: e(fmm.charges_and_dipoles(VECTORS, VECTORS)), "same right-hand"),
    (fmm.Laplace(), lambda e: e(fmm.rotlets(ONES)), "Laplace takes no rotlets"),
    (fmm.Laplace(), lambda e: e.stress(ONES), "Laplace has no stress"),
    (fmm.Laplace(), lambda e: e.with_curl(ONES), "Laplace has no curl"),
    (fmm.Laplace(), lambda e: e.matvec(ONES[:4]), "x has the shape (4,), but must have (5,)"),
    (fmm.Laplace(), lambda e: e.update_points(np.ones((5, 3))), "but must have (N, 2)"),
    (fmm.Stokes(), lambda e: e(VECTORS.T), "must have (5, 2), or (5, k, 2)"),
    (fmm.Stokes(), lambda e: e(fmm.dipoles(VECTORS)), "Stokes takes no dipoles"),
    (fmm.Stokes(), lambda e: e.with_hessian(VECTORS), "Stokes has no hessian"),
    (fmm.Stokes(), lambda e: e(fmm.stresslets(VECTORS, 1j * VECTORS)), "normals must be real"),
    (fmm.Stokes(), lambda e: e(fmm.stresslets(VECTORS, None)), "normals go together"),
    (fmm.Stokes(), lambda e: e.traction(VECTORS, VECTORS[:4]), "(4, 2), but must have (5, 2)"),
    (fmm.Stokes(), lambda e: e.traction(VECTORS, None), "normals"),
    (fmm.Stokes(), lambda e: e.traction(VECTORS, with_nan((5, 2), 3)), "target 3 is not finite"),
    (fmm.Elasticity(0.3), lambda e: e.with_pressure(VECTORS), "Elasticity has no pressure"),
])
def test_bad_calls(x, kernel, call, words):
    with refused(words):
        call(fmm.Evaluator(kernel, x[:5]))


def test_a_result_that_overflows():
    with refused("overflows", FloatingPointError):
        fmm.Evaluator(fmm.Laplace(), [[0, 0, 0], [1e-100, 0, 0]])([1e300, 1e300])
