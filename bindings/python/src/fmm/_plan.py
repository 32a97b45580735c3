"""Owns a plan of the C library, and hands it only arrays of the right size."""

import ctypes
import dataclasses
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from . import _library
from ._arrays import (Array, Shape, as_numbers, as_scalars, as_vectors, components, contiguous,
                      sides_of)
from ._kernels import Kernel, VariableWidth
from ._results import Report, Stats
from ._strengths import Strengths


class Geometry:
    """Checked points, alive for as long as the library reads them."""

    def __init__(self, kernel: Kernel, sources: ArrayLike, targets: ArrayLike | None,
                 lattice: ArrayLike | None, dim: int | None = None) -> None:
        self.sources = as_vectors(sources, "sources", dim)
        self.dim = self.sources.shape[1]
        self.points = _library.Points(source_count=len(self.sources),
                                      sources=self.sources.ctypes.data)
        self.targets = None if targets is None else as_vectors(targets, "targets", self.dim)
        if self.targets is not None:
            self.points.target_count = len(self.targets)
            self.points.targets = self.targets.ctypes.data
        self.lattice = None if lattice is None else as_vectors(lattice, "lattice", self.dim)
        if self.lattice is not None:
            if len(self.lattice) > self.dim:
                raise ValueError(f"lattice has {len(self.lattice)} rows, but in {self.dim}D there "
                                 f"are at most {self.dim} lattice vectors")
            self.points.period_count = len(self.lattice)
            self.points.lattice = self.lattice.ctypes.data
        if isinstance(kernel, VariableWidth):
            self._add_widths(kernel)

    def _add_widths(self, kernel: VariableWidth) -> None:
        rules = ("source", "symmetric")
        if not isinstance(kernel.rule, str) or kernel.rule not in rules:
            raise ValueError(f"rule is {kernel.rule!r:.80}, but must be 'source' or 'symmetric'")
        self.points.width_rule = rules.index(kernel.rule)
        self.widths = as_scalars(kernel.widths, "widths", len(self.sources))
        self.points.widths = self.widths.ctypes.data
        if kernel.target_widths is not None:
            if self.targets is None:
                raise ValueError("target_widths is given, but there are no separate targets")
            self.target_widths = as_scalars(kernel.target_widths, "target_widths",
                                            len(self.targets))
            self.points.target_widths = self.target_widths.ctypes.data


class Plan:
    """Evaluations run side by side. An update waits for them, and they for it."""

    def __init__(self, kernel: _library.Kernel, geometry: Geometry,
                 options: _library.Options) -> None:
        self._handle = ctypes.c_void_p()
        # At exit, a daemon thread may still be summing.
        weakref.finalize(self, _library.destroy, self._handle).atexit = False
        _library.create(self._handle, kernel, geometry.points, options)
        self._turn = threading.Lock()
        self._idle = threading.Condition()
        self._readers = 0
        self.cell: list[list[float]] = []
        self._remember(geometry)

    def update(self, geometry: Geometry) -> None:
        with self._turn, self._idle:
            self._idle.wait_for(lambda: self._readers == 0)
            _library.update_points(self._handle, geometry.points)
            self._remember(geometry)

    def shape(self) -> _library.Shape:
        with self._reading() as shape:
            return shape

    def stats(self) -> Stats:
        stats = _library.Stats()
        with self._reading():
            _library.get_stats(self._handle, stats)
        members = {field.name: getattr(stats, field.name) for field in dataclasses.fields(Stats)}
        members["instruction_set"] = stats.instruction_set.decode()
        return Stats(**members)

    def evaluate(self, strengths: ArrayLike | Strengths, names: tuple[str, ...],
                 report: Report | None, normals: ArrayLike | None = None) -> list[Array]:
        """The outputs that `names` lists, by their names in fmm_outputs."""
        if report is not None and not isinstance(report, Report):
            raise ValueError(f"report is {report!r}, but must be an fmm.Report")
        done = _library.Report()
        with self._reading() as shape:
            given, sides, is_complex = _checked_strengths(strengths, shape)
            dtype = np.complex128 if is_complex or shape.is_complex else np.float64
            wanted = {name: np.empty((shape.target_count, *sides, *_axes(name, shape)), dtype)
                      for name in names}
            if "traction" in names:
                wanted["normals"] = as_vectors(np.empty(0) if normals is None else normals,
                                               "normals", shape.dim, shape.target_count)
            if sides != (0,):
                _library.evaluate(
                    self._handle,
                    _library.Strengths(right_hand_sides=sides[0] if sides else 1,
                                       is_complex=is_complex, **_addresses(given)),
                    _library.Outputs(**_addresses(wanted)), done)
        if "gradient" in names and shape.value_size > 1:
            wanted["gradient"] = wanted["gradient"].swapaxes(-1, -2)
        if report is not None:
            for field in dataclasses.fields(Report):
                setattr(report, field.name, getattr(done, field.name))
        return [wanted[name] for name in names]

    def _remember(self, geometry: Geometry) -> None:
        if geometry.lattice is not None:
            self.cell = geometry.lattice.tolist()
        self.has_targets = geometry.targets is not None

    @contextmanager
    def _reading(self) -> Iterator[_library.Shape]:
        with self._turn, self._idle:
            self._readers += 1
        try:
            shape = _library.Shape()
            _library.get_shape(self._handle, shape)
            yield shape
        finally:
            with self._idle:
                self._readers -= 1
                self._idle.notify_all()


def _addresses(arrays: dict[str, Array]) -> dict[str, int]:
    return {name: array.ctypes.data for name, array in arrays.items()}


def _axes(output: str, shape: _library.Shape) -> Shape:
    """Those of one point and right-hand side, in the library's order."""
    value = components(shape.value_size)
    square = (shape.dim, shape.dim)
    return {"value": value, "gradient": (shape.dim, *value), "hessian": square, "pressure": (),
            "stress": square, "traction": (shape.dim,), "curl": (3,)}[output]


def _checked_strengths(strengths: ArrayLike | Strengths,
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
