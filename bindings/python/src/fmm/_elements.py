"""Triangles and segments, which an evaluator takes in place of its source points."""

import ctypes
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _library
from ._arrays import LARGEST_INT, Array, as_numbers, as_vectors, contiguous


class Elements:
    """Each strength is a density, constant on its element, and the result is the integral.

    They never change, so their arrays are read-only, and copies share them.
    """

    dim: int
    _given: tuple[Array, Array]
    _centroids: Array
    _normals: Array

    def centroids(self) -> Array:
        """(N, Dim). They are the targets of an evaluator that is given none."""
        return self._centroids

    def __len__(self) -> int:
        return len(self._centroids)

    def __repr__(self) -> str:
        return f"<fmm.{type(self).__name__}: {len(self)} in {self.dim}D>"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._given

    def __deepcopy__(self, memo: Any) -> "Elements":
        return self

    def _describe(self, points: _library.Points) -> None:
        """Makes them the sources of `points`, for as long as they live."""
        raise NotImplementedError


class Triangles(Elements):
    """Flat triangles in space, for `Laplace` and `Helmholtz`. One without area counts as zero.

    vertices: (V, 3).
    faces: (F, 3) indices into them, from 0. Both are copied.
    """

    def __init__(self, vertices: ArrayLike, faces: ArrayLike) -> None:
        points = as_vectors(vertices, "vertices", 3).copy()
        indices = _as_faces(faces, len(points))
        self.dim, self._given = 3, (points, indices)
        self._struct = _library.Triangles(vertex_count=len(points), vertices=points.ctypes.data,
                                          face_count=len(indices), faces=indices.ctypes.data)
        self._centroids, self._normals = np.empty((2, len(indices), 3))
        self._areas = np.empty(len(indices))
        _library.measure_triangles(self._struct,
                                   *_frozen(self._centroids, self._normals, self._areas))

    def normals(self) -> Array:
        """Unit normals (F, 3). Seen from where one points, its corners run anticlockwise."""
        return self._normals

    def areas(self) -> Array:
        """(F,)."""
        return self._areas

    def _describe(self, points: _library.Points) -> None:
        points.triangles = ctypes.addressof(self._struct)


class Segments(Elements):
    """Straight segments: in 2D for `Laplace`, and in 3D for `BiotSavart` without a core.

    starts, ends: (N, Dim) each. Both are copied. A segment without length counts as zero.
    """

    _tangents: Array

    def __init__(self, starts: ArrayLike, ends: ArrayLike) -> None:
        first = as_vectors(starts, "starts", None).copy()
        count, self.dim = first.shape
        last = as_vectors(ends, "ends", self.dim, count).copy()
        self._given = (first, last)
        self._struct = _library.Segments(count=count, starts=first.ctypes.data,
                                         ends=last.ctypes.data)
        self._centroids, self._tangents, self._normals = np.empty((3, count, self.dim))
        self._lengths = np.empty(count)
        centroids, tangents, normals, lengths = _frozen(self._centroids, self._tangents,
                                                        self._normals, self._lengths)
        _library.measure_segments(self._struct, self.dim, centroids, tangents,
                                  normals if self.dim == 2 else None, lengths)

    def tangents(self) -> Array:
        """Unit vectors from start to end, (N, Dim). A current I has I times them as its density."""
        return self._tangents

    def normals(self) -> Array:
        """In 2D: unit normals to the right, which is outwards on an anticlockwise curve."""
        if self.dim != 2:
            raise ValueError("segments have normals only in 2D")
        return self._normals

    def lengths(self) -> Array:
        """(N,)."""
        return self._lengths

    def _describe(self, points: _library.Points) -> None:
        points.segments = ctypes.addressof(self._struct)


def _as_faces(given: ArrayLike, vertices: int) -> Array:
    faces = as_numbers(given, "faces")
    if faces.ndim != 2 or faces.shape[1] != 3 or len(faces) > LARGEST_INT:
        hint = "; pass its transpose" if faces.ndim == 2 and len(faces) == 3 else ""
        raise ValueError(f"faces has the shape {faces.shape}, but must have (F, 3){hint}")
    if faces.dtype.kind not in "iu" and faces.size > 0:
        raise ValueError(f"faces must hold integers, but has the dtype {faces.dtype}")
    # Here, since the conversion to 32 bits could bring an index into range.
    for face, corner in np.argwhere((faces < 0) | (faces >= vertices))[:1]:
        raise ValueError(f"faces: corner {corner} of face {face} has the index "
                         f"{faces[face, corner]}, but there are {vertices} vertices")
    return contiguous(faces.astype(np.int32), np.int32)


def _frozen(*arrays: Array) -> list[int]:
    """Their addresses, through which only the library writes."""
    for array in arrays:
        array.flags.writeable = False
    return [array.ctypes.data for array in arrays]
