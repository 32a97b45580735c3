"""The caller's excluded pairs, as the C library takes them."""

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import LARGEST_INT, Array, as_numbers, as_scalars


def checked_pairs(pairs: ArrayLike, scale: ArrayLike | None) -> tuple[Array | None, Array | None]:
    """Copies of both, or None for each that says nothing. The library checks their values."""
    array = as_numbers(pairs, "pairs")
    if array.size == 0:
        array = np.empty((0, 2), int)
    if array.dtype.kind not in "iu":
        raise ValueError(f"pairs must hold integers, but has the dtype {array.dtype}")
    if array.ndim != 2 or array.shape[1] != 2:
        hint = "; pass its transpose" if array.ndim == 2 and len(array) == 2 else ""
        raise ValueError(f"pairs has the shape {array.shape}, but must have (K, 2){hint}")
    factors = None if scale is None else as_scalars(scale, "scale", len(array)).copy()
    if len(array) == 0:
        return None, None
    beyond = np.argwhere((array > LARGEST_INT) | (array < -LARGEST_INT))
    if len(beyond) > 0:
        k, end = beyond[0]
        raise ValueError(f"exclude: pair {k} has the index {array[k, end]}, which no point has")
    return np.array(array, np.int32, order="C"), factors


def for_library(pairs: Array | None, scale: Array | None) -> tuple[int, int | None, int | None]:
    """The arguments of fmm_exclude, which refer to the memory of these checked arrays."""
    if pairs is None:
        return 0, None, None
    return len(pairs), pairs.ctypes.data, None if scale is None else scale.ctypes.data


def reversed_pairs(pairs: Array | None, scale: Array | None,
                   both_ways: bool) -> tuple[Array | None, Array | None]:
    """Those of the sum from the targets to the sources, as separate points."""
    if pairs is None:
        return None, None
    if not both_ways:
        return pairs[:, ::-1], scale
    return np.vstack([pairs[:, ::-1], pairs]), None if scale is None else np.tile(scale, 2)
