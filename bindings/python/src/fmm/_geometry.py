"""The points of a plan, as the C library takes them."""

from numpy.typing import ArrayLike

from . import _library
from ._arrays import Array, as_scalars, as_vectors
from ._elements import Elements
from ._kernels import Kernel, VariableWidth


class Geometry:
    """Checked points, alive for as long as the library reads them. An update gives `dim`."""

    def __init__(self, kernel: Kernel | None, sources: ArrayLike | Elements,
                 targets: ArrayLike | None, lattice: ArrayLike | None,
                 dim: int | None = None) -> None:
        self.sources: Array | Elements
        self.points = _library.Points()
        if isinstance(sources, Elements):
            if dim not in (None, sources.dim):
                raise ValueError(f"the elements are in {sources.dim}D, but the plan is in {dim}D")
            self.sources, self.dim = sources, sources.dim
            sources._describe(self.points)
        else:
            self.sources = as_vectors(sources, "sources", dim)
            self.points.source_count, self.dim = self.sources.shape
            self.points.sources = self.sources.ctypes.data
        self.targets = None if targets is None else as_vectors(targets, "targets", self.dim)
        if self.targets is not None:
            self.points.target_count = len(self.targets)
            self.points.targets = self.targets.ctypes.data
            self.points.no_targets = len(self.targets) == 0
        self.lattice = None if lattice is None else as_vectors(lattice, "lattice", self.dim)
        if self.lattice is not None:
            if len(self.lattice) > self.dim:
                raise ValueError(f"lattice has {len(self.lattice)} rows, but in {self.dim}D there "
                                 f"are at most {self.dim} lattice vectors")
            self.points.period_count = len(self.lattice)
            if len(self.lattice) > 0 or dim is not None:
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
