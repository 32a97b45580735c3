"""An evaluator as the matrix from flattened strengths to flattened values."""

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, as_numbers, components
from ._kernels import Cauchy
from ._plan import Plan

Product = Callable[[Array], Array]  # of a matrix with each column of another


class Operator:
    """The components of a point lie together in a row or column of the matrix."""

    __array_ufunc__ = None  # so that NumPy leaves `x @ evaluator` to this class
    _plan: Plan

    @property
    def shape(self) -> tuple[int, int]:
        """That of the matrix from flattened strengths to flattened values."""
        shape = self._plan.shape()
        return shape.target_count * shape.value_size, shape.source_count * shape.charge_size

    @property
    def dtype(self) -> "np.dtype[Any]":
        """That of the matrix: float64 or complex128."""
        return np.dtype(np.complex128 if self._plan.shape().is_complex else np.float64)

    def __matmul__(self, x: ArrayLike) -> Array:
        return self.matmat(x)

    def __rmatmul__(self, x: ArrayLike) -> Array:
        return _along(self._times_transpose, self.shape[0], as_numbers(x, "x"), -1)

    def matmat(self, x: ArrayLike) -> Array:
        """The matrix times `x`, as `@`: a vector, a matrix or a stack of matrices."""
        return _along(self._times, self.shape[1], as_numbers(x, "x"), -2)

    def rmatmat(self, x: ArrayLike) -> Array:
        """As `matmat` for the conjugate transpose. With separate targets, the first call plans."""
        return _along(self._times_adjoint, self.shape[0], as_numbers(x, "x"), -2)

    def matvec(self, x: ArrayLike) -> Array:
        """The matrix times a vector, or times each of a batch. SciPy's solvers call this.

        The vectors of a batch are the rows of `x`, or its columns if those have the right length.
        """
        return _of_vectors(self._times, self.shape[1], as_numbers(x, "x"))

    def rmatvec(self, x: ArrayLike) -> Array:
        """As `matvec` for the conjugate transpose. With separate targets, the first call plans."""
        return _of_vectors(self._times_adjoint, self.shape[0], as_numbers(x, "x"))

    def _times(self, x: Array) -> Array:
        return _sum_columns(self._plan, x)

    def _times_adjoint(self, x: Array) -> Array:
        return self._times_transpose(x.conj()).conj()

    def _times_transpose(self, x: Array) -> Array:
        exchanged = self._plan.exchanged()
        shape = self._plan.shape()
        if shape.value_size == shape.charge_size:
            # G(−d)ᵀ = G(d) for every kernel but Cauchy's.
            result = _sum_columns(exchanged, x)
            return -result if isinstance(self._plan.kernel, Cauchy) else result
        # G is odd, and one column: each of its components sums the same one of x.
        size, sides = shape.value_size, x.shape[1]
        parts = exchanged.evaluate(x.reshape(shape.target_count, size * sides), ("value",))[0]
        return np.asarray(-np.einsum("saka->sk", parts.reshape(len(parts), size, sides, size)))


def _sum_columns(plan: Plan, x: Array) -> Array:
    shape = plan.shape()
    strengths = x.reshape(shape.source_count, *components(shape.charge_size), x.shape[1])
    values = plan.evaluate(np.moveaxis(strengths, -1, 1), ("value",))[0]
    return np.moveaxis(values, 1, -1).reshape(shape.target_count * shape.value_size, x.shape[1])


def _along(product: Product, length: int, x: Array, axis: int) -> Array:
    """Applies `product` to the vectors of `x`, which lie along `axis` if there are several."""
    axis = max(axis, -x.ndim)
    if x.ndim == 0 or x.shape[axis] != length:
        several = f"(k, {length})" if axis == -1 and x.ndim > 1 else f"({length}, k)"
        raise ValueError(f"x has the shape {x.shape}, but must have ({length},) or {several}")
    vectors = np.moveaxis(x, axis, 0)
    result = product(vectors.reshape(length, math.prod(vectors.shape[1:])))
    return np.moveaxis(result.reshape(len(result), *vectors.shape[1:]), 0, axis)


def _of_vectors(product: Product, length: int, x: Array) -> Array:
    """For `matvec` and `rmatvec`, which must call this themselves."""
    in_columns = x.ndim == 2 and (x.shape[0] == length or x.shape[1] != length)
    if x.shape == (length, length):
        # Both readings fit, and only the caller tells them apart: SciPy passes rows.
        caller = sys._getframe(2).f_globals.get("__name__", "")
        in_columns = not caller.startswith("scipy.")
    return _along(product, length, x, -2 if in_columns else -1)
