"""Owns a plan of the C library, and hands it only arrays of the right size."""

import copy
import ctypes
import dataclasses
import weakref
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from . import _exclusions, _library
from ._arguments import Arguments
from ._arrays import Array, as_vectors
from ._elements import Elements
from ._geometry import Geometry
from ._kernels import Kernel, check_kernel
from ._operands import Out, Outputs, checked_strengths
from ._progress import Watch
from ._results import Report, Stats, members_of
from ._strengths import Strengths
from ._turns import Turns


class Plan:
    """Evaluations run side by side. An update waits for them, and they for it.

    kernel: the caller's own object.
    arguments: copies of all that makes this plan. Each change of the plan replaces them.
    """

    def __init__(self, given: Arguments) -> None:
        check_kernel(given.kernel)
        options = given.options.for_library()
        geometry = Geometry(given.kernel, given.sources, given.targets, given.lattice)
        self._handle = ctypes.c_void_p()
        # At exit, a daemon thread may still be summing.
        weakref.finalize(self, _library.destroy, self._handle).atexit = False
        Watch(given.options.progress).call(_library.create, self._handle,
                                           given.kernel._for_library(geometry.dim),
                                           geometry.points, options)
        self._turns = Turns()
        self._exchanged: Plan | None = None
        self.kernel = given.kernel
        self.arguments = _with_copies(given, given.kernel, geometry)
        if given.excluded_pairs is not None:
            self.exclude(given.excluded_pairs, given.excluded_scale)

    def update(self, kernel: Kernel, sources: ArrayLike | Elements, targets: ArrayLike | None,
               lattice: ArrayLike | None) -> None:
        geometry = Geometry(kernel, sources, targets, lattice, self.shape().dim)
        self._turns.write(lambda: self._change(kernel,
                                               _with_copies(self.arguments, kernel, geometry),
                                               _library.update_points, geometry.points))

    def exclude(self, given: ArrayLike, factors: ArrayLike | None) -> None:
        pairs, scale = _exclusions.checked_pairs(given, factors)
        self._turns.write(lambda: self._change(
            self.kernel,
            dataclasses.replace(self.arguments, excluded_pairs=pairs, excluded_scale=scale),
            _library.exclude, *_exclusions.for_library(pairs, scale)))

    def exchanged(self) -> "Plan":
        """The plan of `Arguments.exchanged`. It is made on first use, and kept until a change."""
        def find() -> Plan:
            if self._exchanged is None:
                arguments = self.arguments.exchanged()
                if arguments is self.arguments:
                    return self
                self._exchanged = Plan(arguments)
            return self._exchanged

        return self._turns.read(find)

    def shape(self) -> _library.Shape:
        shape = _library.Shape()
        self._turns.read(partial(_library.get_shape, self._handle, shape))
        return shape

    def stats(self) -> Stats:
        stats = _library.Stats()
        self._turns.read(partial(_library.get_stats, self._handle, stats))
        return Stats(**members_of(stats, Stats))

    def evaluate(self, strengths: ArrayLike | Strengths, names: tuple[str, ...],
                 report: Report | None = None, out: Out = None,
                 normals: ArrayLike | None = None) -> list[Array]:
        """The outputs that `names` lists, by their names in fmm_outputs."""
        if report is not None and not isinstance(report, Report):
            raise ValueError(f"report is {report!r}, but must be an fmm.Report")
        done = _library.Report()
        outputs = self._turns.read(lambda: self._sum(strengths, names, out, normals, done))
        if report is not None:
            vars(report).update(members_of(done, Report))
        return outputs.results()

    def _sum(self, strengths: ArrayLike | Strengths, names: tuple[str, ...], out: Out,
             normals: ArrayLike | None, report: _library.Report) -> Outputs:
        shape = self.shape()
        given, sides, is_complex = checked_strengths(strengths, shape)
        outputs = Outputs(names, shape, sides, is_complex, out)
        wanted = dict(outputs.arrays)
        if "traction" in names:
            wanted["normals"] = as_vectors(np.empty(0) if normals is None else normals, "normals",
                                           shape.dim, shape.target_count)
        if sides != (0,):
            Watch(self.arguments.options.progress).call(
                _library.evaluate, self._handle,
                _library.Strengths(right_hand_sides=sides[0] if sides else 1,
                                   is_complex=is_complex, **_addresses(given)),
                _library.Outputs(**_addresses(wanted)), report)
        return outputs

    def _change(self, kernel: Kernel, arguments: Arguments, function: Callable[..., object],
                *parameters: object) -> None:
        """For a writer. If function(the C plan, *parameters) succeeds, the plan is of these."""
        watch = Watch(arguments.options.progress)
        try:
            watch.call(function, self._handle, *parameters)
        finally:
            if watch.finished:
                self.kernel, self.arguments, self._exchanged = kernel, arguments, None


def _with_copies(arguments: Arguments, kernel: Kernel, geometry: Geometry) -> Arguments:
    """The caller may change its arrays afterwards. Without a lattice, the cell stays."""
    changes = {"kernel": kernel, "sources": geometry.sources, "targets": geometry.targets}
    if geometry.lattice is not None:
        changes["lattice"] = geometry.lattice
    return dataclasses.replace(arguments, **copy.deepcopy(changes))


def _addresses(arrays: dict[str, Array]) -> dict[str, int]:
    return {name: array.ctypes.data for name, array in arrays.items()}
