"""Owns a plan of the C library, and hands it only arrays of the right size."""

import copy
import ctypes
import dataclasses
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from . import _library
from ._arguments import Arguments
from ._arrays import Array, as_vectors
from ._geometry import Geometry
from ._kernels import Kernel, check_kernel
from ._operands import Out, Outputs, checked_strengths
from ._progress import Watch, watching
from ._results import Report, Stats, members_of
from ._strengths import Strengths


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
        with watching(given.options.progress):
            _library.create(self._handle, given.kernel._for_library(geometry.dim), geometry.points,
                            options)
        self._turn = threading.Lock()
        self._idle = threading.Condition()
        self._readers: set[int] = set()  # threads
        self._writer: int | None = None
        self._exchanged: Plan | None = None
        self.kernel = given.kernel
        self.arguments = _with_copies(given, given.kernel, geometry)

    def update(self, kernel: Kernel, sources: ArrayLike, targets: ArrayLike | None,
               lattice: ArrayLike | None) -> None:
        geometry = Geometry(kernel, sources, targets, lattice, self.shape().dim)
        with self._writing() as watch:
            arguments = _with_copies(self.arguments, kernel, geometry)
            try:
                _library.update_points(self._handle, geometry.points)
                watch.finished = True
            finally:
                if watch.finished:  # even if a signal has come too late to cancel it
                    self.kernel, self.arguments = kernel, arguments

    def exchanged(self) -> "Plan":
        """The plan of `Arguments.exchanged`. It is made on first use, and kept until a change."""
        with self._reading():
            if self._exchanged is None:
                arguments = self.arguments.exchanged()
                if arguments is self.arguments:
                    return self
                self._exchanged = Plan(arguments)
            return self._exchanged

    def shape(self) -> _library.Shape:
        with self._reading() as shape:
            return shape

    def stats(self) -> Stats:
        stats = _library.Stats()
        with self._reading():
            _library.get_stats(self._handle, stats)
        return Stats(**members_of(stats, Stats))

    def evaluate(self, strengths: ArrayLike | Strengths, names: tuple[str, ...],
                 report: Report | None = None, out: Out = None,
                 normals: ArrayLike | None = None) -> list[Array]:
        """The outputs that `names` lists, by their names in fmm_outputs."""
        if report is not None and not isinstance(report, Report):
            raise ValueError(f"report is {report!r}, but must be an fmm.Report")
        done = _library.Report()
        with self._reading() as shape, watching(self.arguments.options.progress):
            given, sides, is_complex = checked_strengths(strengths, shape)
            outputs = Outputs(names, shape, sides, is_complex, out)
            wanted = dict(outputs.arrays)
            if "traction" in names:
                wanted["normals"] = as_vectors(np.empty(0) if normals is None else normals,
                                               "normals", shape.dim, shape.target_count)
            if sides != (0,):
                _library.evaluate(
                    self._handle,
                    _library.Strengths(right_hand_sides=sides[0] if sides else 1,
                                       is_complex=is_complex, **_addresses(given)),
                    _library.Outputs(**_addresses(wanted)), done)
        if report is not None:
            vars(report).update(members_of(done, Report))
        return outputs.results()

    @contextmanager
    def _reading(self) -> Iterator[_library.Shape]:
        thread = threading.get_ident()
        if thread == self._writer:
            raise RuntimeError("a callback cannot use an evaluator while its plan changes")
        is_outermost = thread not in self._readers
        try:
            if is_outermost:
                with self._turn, self._idle:
                    self._readers.add(thread)
            shape = _library.Shape()
            _library.get_shape(self._handle, shape)
            yield shape
        finally:
            if is_outermost:
                self._readers.discard(thread)
                with self._idle:
                    self._idle.notify_all()

    @contextmanager
    def _writing(self) -> Iterator[Watch]:
        thread = threading.get_ident()
        if thread == self._writer or thread in self._readers:
            raise RuntimeError("a callback cannot change the evaluator that it interrupts")
        with self._turn, self._idle, watching(self.arguments.options.progress) as watch:
            self._idle.wait_for(lambda: not self._readers)
            self._exchanged = None
            try:
                self._writer = thread
                yield watch
            finally:
                self._writer = None


def _with_copies(arguments: Arguments, kernel: Kernel, geometry: Geometry) -> Arguments:
    """The caller may change its arrays afterwards. Without a lattice, the cell stays."""
    changes = {"kernel": kernel, "sources": geometry.sources, "targets": geometry.targets}
    if geometry.lattice is not None:
        changes["lattice"] = geometry.lattice
    return dataclasses.replace(arguments, **copy.deepcopy(changes))


def _addresses(arrays: dict[str, Array]) -> dict[str, int]:
    return {name: array.ctypes.data for name, array in arrays.items()}
