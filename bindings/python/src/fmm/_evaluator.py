"""The evaluator."""

import dataclasses
from typing import Any

from numpy.typing import ArrayLike

from ._arguments import Arguments, Options
from ._arrays import Array
from ._elements import Elements
from ._kernels import Kernel, VariableWidth
from ._operands import Out
from ._operator import Operator
from ._plan import Plan
from ._progress import Callback
from ._results import Report, Stats, WithCurl, WithGradient, WithHessian, WithPressure, WithVirial
from ._strengths import Strengths


class Evaluator(Operator):
    """Plans the sums u_i = Σ_j G(x_i − x_j) q_j once, and evaluates them for any strengths.

    kernel: G, such as `fmm.Laplace()`.
    sources: N × Dim, where Dim is 2 or 3; or `Triangles` or `Segments`. The evaluator keeps a copy.
    targets: M × Dim. Without them the targets are the sources, which is faster than passing both.
    tolerance: the relative ℓ₂ error of each output, from 1e-13 to 1e-1.
    lattice: 1 to Dim lattice vectors, one a row, for the sum over all periodic images.
    theta: the θ of the criterion for well-separated boxes, in (0, 1).
    order: the degree of all expansions. It overrides `tolerance`, and makes the sum exactly linear.
    leaf_size: the most points in a leaf.
    threads: the most threads to use, instead of OpenMP's default.
    parent_coupling, exchanged_criterion, order_per_pair, force_blas: as in fmm::Options.
    check_accuracy: ends each sum with a check at sampled targets, and sums again if that fails.
    per_target: also judges each target by its own result, as in fmm::Options.
    progress: is called with an `fmm.Progress` when a plan or a sum starts, about ten times a
        second, and when it ends. An exception from it cancels the call, as Ctrl-C does, and leaves
        the evaluator as it was. A pickle leaves it out.

    Strengths are real or complex, of shape (N,) or, with C components, (N, C). For k right-hand
    sides they are (N, k) or (N, k, C), and each output has that second axis too. They may also be
    what `fmm.dipoles` and its relatives return. Each method fills `report`, if that is given, and
    writes to `out`, if that is given: an array of the result's shape and dtype, or for several
    results a tuple of those or None. It may be the strengths.

    An evaluator is also a matrix, with `@` and what SciPy's solvers need. A pickle or a copy holds
    its arguments, and plans anew.

    The methods release the GIL, and are safe from several threads. Bad input raises ValueError, and
    a result that a double cannot hold raises FloatingPointError.
    """

    def __init__(self, kernel: Kernel, sources: ArrayLike | Elements,
                 targets: ArrayLike | None = None, tolerance: float = 1e-6,
                 lattice: ArrayLike | None = None, *,
                 theta: float | None = None, order: int | None = None,
                 leaf_size: int | None = None, threads: int | None = None,
                 parent_coupling: bool = True, exchanged_criterion: bool = True,
                 order_per_pair: bool = True, force_blas: bool = False,
                 check_accuracy: bool = True, per_target: bool = False,
                 progress: Callback | None = None) -> None:
        options = Options(tolerance=tolerance, theta=theta, order=order, leaf_size=leaf_size,
                          threads=threads, parent_coupling=parent_coupling,
                          exchanged_criterion=exchanged_criterion, order_per_pair=order_per_pair,
                          force_blas=force_blas, check_accuracy=check_accuracy,
                          per_target=per_target, progress=progress)
        self._plan = Plan(Arguments(kernel, sources, targets, lattice, options))

    def __call__(self, strengths: ArrayLike | Strengths, *, report: Report | None = None,
                 out: Array | None = None) -> Array:
        """The values at the targets: (M,) or (M, C)."""
        return self._plan.evaluate(strengths, ("value",), report, out)[0]

    def gradient(self, strengths: ArrayLike | Strengths, *, report: Report | None = None,
                 out: Array | None = None) -> Array:
        """The gradient at the targets: (M, Dim), or (M, C, Dim) with ∂u_i/∂x_a at [:, i, a]."""
        return self._plan.evaluate(strengths, ("gradient",), report, out)[0]

    def with_gradient(self, strengths: ArrayLike | Strengths, *, report: Report | None = None,
                      out: Out = None) -> WithGradient:
        """Values and gradients, in one pass."""
        return WithGradient(*self._plan.evaluate(strengths, ("value", "gradient"), report, out))

    def with_hessian(self, strengths: ArrayLike | Strengths, *, report: Report | None = None,
                     out: Out = None) -> WithHessian:
        """Values, gradients and Hessians (M, Dim, Dim), for a kernel with scalar values."""
        names = ("value", "gradient", "hessian")
        return WithHessian(*self._plan.evaluate(strengths, names, report, out))

    def with_virial(self, strengths: ArrayLike, *, report: Report | None = None,
                    out: Out = None) -> WithVirial:
        """Values, gradients and the virial ∂E/∂ε, (3, 3) or (k, 3, 3), for E = ½ Σ q u.

        The strain ε moves the points and the cell. The tolerance is relative to ½ Σ |q u|. It
        serves real charges of `Laplace` in 3D that are also the targets, in free space or on a
        lattice of three vectors.
        """
        names = ("value", "gradient", "virial")
        return WithVirial(*self._plan.evaluate(strengths, names, report, out))

    def with_pressure(self, strengths: ArrayLike | Strengths, *, report: Report | None = None,
                      out: Out = None) -> WithPressure:
        """Velocity (M, Dim) and pressure (M,), for `Stokes`."""
        return WithPressure(*self._plan.evaluate(strengths, ("value", "pressure"), report, out))

    def with_curl(self, strengths: ArrayLike | Strengths, *, report: Report | None = None,
                  out: Out = None) -> WithCurl:
        """The field and its curl, (M, 3) each, for `Maxwell`."""
        return WithCurl(*self._plan.evaluate(strengths, ("value", "curl"), report, out))

    def stress(self, strengths: ArrayLike | Strengths, *, report: Report | None = None,
               out: Array | None = None) -> Array:
        """The stress σ, (M, Dim, Dim), for `Stokes` and `Elasticity`."""
        return self._plan.evaluate(strengths, ("stress",), report, out)[0]

    def traction(self, strengths: ArrayLike | Strengths, normals: ArrayLike, *,
                 report: Report | None = None, out: Array | None = None) -> Array:
        """The traction σ n, (M, Dim), for `normals` n at the targets, (M, Dim)."""
        return self._plan.evaluate(strengths, ("traction",), report, out, normals)[0]

    def update_points(self, sources: ArrayLike | Elements, targets: ArrayLike | None = None,
                      lattice: ArrayLike | None = None, *, widths: ArrayLike | None = None,
                      target_widths: ArrayLike | None = None) -> None:
        """Plans anew for any number of points. If that fails, the old plan stands.

        Without `targets` they are the sources. Without `lattice` the cell stays as it is. The
        widths of a `VariableWidth` stay too, unless `widths` replaces them and `target_widths`.
        """
        kernel = self.kernel
        if widths is not None or target_widths is not None:
            if not isinstance(kernel, VariableWidth):
                raise ValueError(f"{kernel} takes no widths")
            kernel = dataclasses.replace(kernel, target_widths=target_widths,
                                         widths=kernel.widths if widths is None else widths)
        self._plan.update(kernel, sources, targets, lattice)

    def exclude(self, pairs: ArrayLike, scale: ArrayLike | None = None) -> None:
        """Replaces the list of pairs whose terms are left out, for a kernel with scalar values.

        pairs: (K, 2) integers, each a target and a source. Where the targets are the sources a pair
            counts both ways, and on a lattice it is the nearest image.
        scale: (K,) factors, for what is kept of each term.

        The tolerance is relative to what remains. The list lasts through `update_points`, which
        then refuses another number of points. If this fails, the old list stands.
        """
        self._plan.exclude(pairs, scale)

    def stats(self) -> Stats:
        """The shape and size of the plan."""
        return self._plan.stats()

    @property
    def kernel(self) -> Kernel:
        """The kernel G."""
        return self._plan.kernel

    @property
    def dim(self) -> int:
        """2 or 3."""
        return int(self._plan.shape().dim)

    @property
    def source_count(self) -> int:
        """N."""
        return int(self._plan.shape().source_count)

    @property
    def target_count(self) -> int:
        """M."""
        return int(self._plan.shape().target_count)

    def __repr__(self) -> str:
        given = self._plan.arguments
        parts = [f"{self.kernel} in {self.dim}D", f"{self.source_count} sources"]
        if given.targets is not None:
            parts.append(f"{self.target_count} targets")
        if given.lattice is not None and len(given.lattice) > 0:
            parts.append(f"lattice={given.lattice.tolist()}")
        order, tolerance = given.options.order, given.options.for_library().tolerance
        parts.append(f"order={order}" if order else f"tolerance={tolerance:g}")
        return f"<fmm.Evaluator of {', '.join(parts)}>"

    def __getstate__(self) -> dict[str, Any]:
        return self._plan.arguments.state()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._plan = Plan(Arguments.from_state(state))

    def __copy__(self) -> "Evaluator":
        twin = object.__new__(type(self))
        twin._plan = Plan(self._plan.arguments)
        return twin

    def __deepcopy__(self, memo: object) -> "Evaluator":
        return self.__copy__()
