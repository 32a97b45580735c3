"""The strengths and outputs of one evaluation, as the C library takes them."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import _library
from ._arrays import Array, Shape, as_numbers, as_vectors, components, contiguous, sides_of
from ._strengths import Strengths

Out = Array | Sequence[Array | None] | None


def checked_strengths(strengths: ArrayLike | Strengths,
                      shape: _library.Shape) -> tuple[dict[str, Array], Shape, bool]:
    """The arrays of fmm_strengths, their axis of right-hand sides, and whether they are complex."""
    if not isinstance(strengths, Strengths):
        strengths = Strengths(charges=strengths)
    sizes = {"charges": shape.charge_size, "dipoles": shape.dim, "stresslets": shape.dim,
             "rotlets": 1 if shape.dim == 2 else 3}
    arrays = {}
    sides = {}
    for member, size in sizes.items():
        if (given := getattr(strengths, member)) is not None:
            name = "strengths" if member == "charges" else member
            arrays[member] = as_numbers(given, name)
            sides[name] = sides_of(arrays[member], name, shape.source_count, size)
    if not arrays:
        raise ValueError("no strengths are given")
    if len(set(sides.values())) > 1:
        shapes = " and ".join(str(array.shape) for array in arrays.values())
        raise ValueError(f"{' and '.join(sides)} have the shapes {shapes}, "
                         "but must have the same right-hand sides")
    is_complex = any(array.dtype.kind == "c" for array in arrays.values())
    dtype = np.complex128 if is_complex else np.float64
    arrays = {member: contiguous(array, dtype) for member, array in arrays.items()}
    if strengths.normals is not None:
        arrays["normals"] = as_vectors(strengths.normals, "normals", shape.dim, shape.source_count)
    return arrays, sides.popitem()[1], is_complex


class Outputs:
    """The outputs that `names` lists, by their names in fmm_outputs.

    The library writes to `arrays`. They are the memory of the caller's `out` where that has the
    library's layout.
    """

    def __init__(self, names: tuple[str, ...], shape: _library.Shape, sides: Shape,
                 is_complex: bool, out: Out) -> None:
        dtype = np.dtype(np.complex128 if is_complex or shape.is_complex else np.float64)
        self.arrays: dict[str, Array] = {}
        self._results: list[Array] = []
        self._copies: list[tuple[Array, Array]] = []
        for name, given in zip(names, _one_for_each(names, out)):
            points = () if name == "virial" else (shape.target_count,)
            extents = (*points, *sides, *_axes(name, shape))
            # The library has the axis of a derivative before that of a vector's components.
            swapped = (-1, -2) if name == "gradient" and shape.value_size > 1 else (0, 0)
            if given is None:
                self.arrays[name] = np.empty(extents, dtype)
                self._results.append(self.arrays[name].swapaxes(*swapped))
                continue
            due = np.broadcast_to(0, extents).swapaxes(*swapped).shape
            _check_out(given, "out" if len(names) == 1 else f"out for the {name}", due, dtype)
            self._results.append(given)
            self.arrays[name] = array = np.asarray(given).swapaxes(*swapped)
            if not (array.flags.c_contiguous and array.flags.aligned):
                self.arrays[name] = np.empty(extents, dtype)
                self._copies.append((array, self.arrays[name]))
        if out is not None:
            for (a, first), (b, second) in itertools.combinations(zip(names, self._results), 2):
                if np.shares_memory(first, second):
                    raise ValueError(f"in out, the {a} and the {b} share memory")

    def results(self) -> list[Array]:
        """Once the library has written them."""
        for destination, written in self._copies:
            destination[...] = written
        return self._results


def _one_for_each(names: tuple[str, ...], out: Out) -> Sequence[Array | None]:
    if out is None:
        return [None] * len(names)
    if isinstance(out, tuple) and len(out) == len(names):
        return out
    if isinstance(out, np.ndarray) and len(names) == 1:
        return [out]
    due = "an array" if len(names) == 1 else f"a tuple with an array or None for each of {names}"
    raise ValueError(f"out is {out!r:.80}, but must be {due}")


def _check_out(given: object, name: str, shape: Shape, dtype: object) -> None:
    if not isinstance(given, np.ndarray):
        raise ValueError(f"{name} is {given!r:.80}, but must be an array")
    if given.shape != shape or given.dtype != dtype:
        raise ValueError(f"{name} has the shape {given.shape} and the dtype {given.dtype}, but "
                         f"must have {shape} and {dtype}")
    if not given.flags.writeable:
        raise ValueError(f"{name} is read-only")


def _axes(output: str, shape: _library.Shape) -> Shape:
    """Those of one point and right-hand side, in the library's order."""
    value = components(shape.value_size)
    square = (shape.dim, shape.dim)
    return {"value": value, "gradient": (shape.dim, *value), "hessian": square, "pressure": (),
            "stress": square, "traction": (shape.dim,), "curl": (3,), "virial": square}[output]
