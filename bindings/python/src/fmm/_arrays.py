"""Checks the caller's numbers and shapes, and makes contiguous doubles of them."""

import numbers
import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Shape = tuple[int, ...]

LARGEST_INT = 2**31 - 1


def as_numbers(given: ArrayLike, name: str) -> Array:
    """An array of a type that loses no digits as double, real or complex."""
    if isinstance(given, np.ma.MaskedArray) and np.any(given.mask):
        raise ValueError(f"{name} has masked entries; fill them, or leave them out")
    try:
        array = np.asarray(given)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name} is no array of numbers: {error}") from None
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{name} must hold numbers, but has the dtype {array.dtype}")
    if not np.can_cast(array.dtype, np.complex128):
        raise ValueError(f"{name} has the dtype {array.dtype}, with more digits than a double; "
                         "convert it with astype if they may go")
    return array


def contiguous(array: Array, dtype: type) -> Array:
    """The array itself, if it needs no conversion."""
    return np.require(array, dtype, ["C", "A"])


def as_reals(given: ArrayLike, name: str) -> Array:
    array = as_numbers(given, name)
    if array.dtype.kind == "c":
        raise ValueError(f"{name} must be real, but has the dtype {array.dtype}")
    return array


def as_scalars(given: ArrayLike, name: str, count: int) -> Array:
    """One real number for each of `count` points."""
    array = as_reals(given, name)
    if array.shape != (count,):
        raise ValueError(f"{name} has the shape {array.shape}, but must have ({count},)")
    return contiguous(array, np.float64)


def as_vectors(given: ArrayLike, name: str, dim: int | None, count: int | None = None) -> Array:
    """Real vectors, one a row. Without `dim` they may be 2D or 3D."""
    array = as_reals(given, name)
    dims = (2, 3) if dim is None else (dim,)
    if array.ndim != 2 or array.shape[1] not in dims or count not in (None, len(array)):
        due = " or ".join(f"({'N' if count is None else count}, {d})" for d in dims)
        hint = "; pass its transpose" if array.ndim == 2 and len(array) in dims else ""
        raise ValueError(f"{name} has the shape {array.shape}, but must have {due}{hint}")
    if len(array) > LARGEST_INT:
        raise ValueError(f"{name} has {len(array)} rows, but at most {LARGEST_INT} fit")
    return contiguous(array, np.float64)


def components(size: int) -> Shape:
    """The axes of a quantity at one point. A scalar has none."""
    return () if size == 1 else (size,)


def sides_of(array: Array, name: str, sources: int, size: int) -> Shape:
    """(k,) if these strengths have an axis of k right-hand sides, and else ()."""
    last = components(size)
    sides = array.shape[1:array.ndim - len(last)]
    if len(sides) > 1 or array.shape != (sources, *sides, *last):
        several = ", ".join(map(str, (sources, "k", *last)))
        raise ValueError(f"{name} has the shape {array.shape}, but for {sources} sources must have "
                         f"{(sources, *last)}, or ({several}) for k right-hand sides")
    if sides and sides[0] > LARGEST_INT:
        raise ValueError(f"{name} has {sides[0]} right-hand sides, but at most {LARGEST_INT} fit")
    return sides


def as_complex(given: Any, name: str) -> complex:
    if isinstance(given, np.ndarray) and given.ndim == 0:
        given = given[()]
    if not isinstance(given, numbers.Complex):
        raise ValueError(f"{name} is {given!r}, but must be a number")
    try:
        return complex(given)
    except OverflowError:
        raise ValueError(f"{name} is too large for a double") from None


def as_real(given: Any, name: str) -> float:
    number = as_complex(given, name)
    if number.imag != 0:
        raise ValueError(f"{name} is {given!r}, but must be real")
    return number.real


def as_count(given: Any, name: str) -> int:
    """A positive integer, or for None the 0 that leaves the choice to the library."""
    if given is None:
        return 0
    if not isinstance(given, numbers.Integral) or not 1 <= operator.index(given) <= LARGEST_INT:
        raise ValueError(f"{name} is {given!r}, but must be None or a positive integer below 2**31")
    return operator.index(given)
