"""The evaluator."""

import dataclasses
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from . import _library
from ._arrays import Array, as_complex, as_count, as_numbers, as_real, components
from ._kernels import Cauchy, Kernel, VariableWidth, type_of
from ._plan import Geometry, Plan
from ._results import Report, Stats, WithCurl, WithGradient, WithHessian, WithPressure
from ._strengths import Strengths


class Evaluator:
    """Plans the sums u_i = Σ_j G(x_i − x_j) q_j once, and evaluates them for any strengths.

    kernel: G, such as `fmm.Laplace()`.
    sources: N × Dim, where Dim is 2 or 3. The evaluator keeps a copy.
    targets: M × Dim. Without them the targets are the sources, which is faster than passing both.
    tolerance: the relative ℓ₂ error of each output, from 1e-13 to 1e-1.
    lattice: 1 to Dim lattice vectors, one a row, for the sum over all periodic images.
    theta: the θ of the criterion for well-separated boxes, in (0, 1).
    order: the degree of all expansions. It overrides `tolerance`, and makes the sum exactly linear.
    leaf_size: the most points in a leaf.
    threads: the most threads to use, instead of OpenMP's default.
    parent_coupling, exchanged_criterion, order_per_pair, force_blas: as in fmm::Options.
    check_accuracy: ends each sum with a check at sampled targets, and sums again if that fails.

    Strengths are real or complex, of shape (N,) or, with C components, (N, C). For k right-hand
    sides they are (N, k) or (N, k, C), and each output has that second axis too. They may also be
    what `fmm.dipoles` and its relatives return. Each method fills `report`, if that is given.

    The methods release the GIL, and are safe from several threads. Bad input raises ValueError, and
    a result that a double cannot hold raises FloatingPointError.
    """

    def __init__(self, kernel: Kernel, sources: ArrayLike, targets: ArrayLike | None = None,
                 tolerance: float = 1e-6, lattice: ArrayLike | None = None, *,
                 theta: float | None = None, order: int | None = None,
                 leaf_size: int | None = None, threads: int | None = None,
                 parent_coupling: bool = True, exchanged_criterion: bool = True,
                 order_per_pair: bool = True, force_blas: bool = False,
                 check_accuracy: bool = True) -> None:
        kernel_type = type_of(kernel)
        parameter = _parameter_of(kernel)
        options = _library.Options(
            tolerance=as_real(tolerance, "tolerance"),
            theta=0.0 if theta is None else as_real(theta, "theta"),
            order=as_count(order, "order"),
            leaf_size=as_count(leaf_size, "leaf_size"),
            threads=as_count(threads, "threads"),
            no_parent_coupling=not parent_coupling,
            no_exchanged_criterion=not exchanged_criterion,
            no_order_per_pair=not order_per_pair,
            force_blas=bool(force_blas),
            no_accuracy_check=not check_accuracy)
        if theta is not None and options.theta == 0:
            raise ValueError("theta is 0, but must lie strictly between 0 and 1")
        geometry = Geometry(kernel, sources, targets, lattice)
        self._plan = Plan(_library.Kernel(type=kernel_type, dim=geometry.dim,
                                          parameter=parameter.real, parameter_imag=parameter.imag),
                          geometry, options)
        self._kernel = kernel
        self._accuracy = f"order={order}" if order else f"tolerance={options.tolerance:g}"

    def __call__(self, strengths: ArrayLike | Strengths, *, report: Report | None = None) -> Array:
        """The values at the targets: (M,) or (M, C)."""
        return self._plan.evaluate(strengths, ("value",), report)[0]

    def gradient(self, strengths: ArrayLike | Strengths, *, report: Report | None = None) -> Array:
        """The gradient at the targets: (M, Dim), or (M, C, Dim) with ∂u_i/∂x_a at [:, i, a]."""
        return self._plan.evaluate(strengths, ("gradient",), report)[0]

    def with_gradient(self, strengths: ArrayLike | Strengths, *,
                      report: Report | None = None) -> WithGradient:
        """Values and gradients, in one pass."""
        return WithGradient(*self._plan.evaluate(strengths, ("value", "gradient"), report))

    def with_hessian(self, strengths: ArrayLike | Strengths, *,
                     report: Report | None = None) -> WithHessian:
        """Values, gradients and Hessians (M, Dim, Dim), for a kernel with scalar values."""
        names = ("value", "gradient", "hessian")
        return WithHessian(*self._plan.evaluate(strengths, names, report))

    def with_pressure(self, strengths: ArrayLike | Strengths, *,
                      report: Report | None = None) -> WithPressure:
        """Velocity (M, Dim) and pressure (M,), for `Stokes`."""
        return WithPressure(*self._plan.evaluate(strengths, ("value", "pressure"), report))

    def with_curl(self, strengths: ArrayLike | Strengths, *,
                  report: Report | None = None) -> WithCurl:
        """The field and its curl, (M, 3) each, for `Maxwell`."""
        return WithCurl(*self._plan.evaluate(strengths, ("value", "curl"), report))

    def stress(self, strengths: ArrayLike | Strengths, *, report: Report | None = None) -> Array:
        """The stress σ, (M, Dim, Dim), for `Stokes` and `Elasticity`."""
        return self._plan.evaluate(strengths, ("stress",), report)[0]

    def traction(self, strengths: ArrayLike | Strengths, normals: ArrayLike, *,
                 report: Report | None = None) -> Array:
        """The traction σ n, (M, Dim), for `normals` n at the targets, (M, Dim)."""
        return self._plan.evaluate(strengths, ("traction",), report, normals)[0]

    def update_points(self, sources: ArrayLike, targets: ArrayLike | None = None,
                      lattice: ArrayLike | None = None, *, widths: ArrayLike | None = None,
                      target_widths: ArrayLike | None = None) -> None:
        """Plans anew for any number of points. If that fails, the old plan stands.

        Without `targets` they are the sources. Without `lattice` the cell stays as it is. The
        widths of a `VariableWidth` stay too, unless `widths` replaces them and `target_widths`.
        """
        kernel = self._kernel
        if widths is not None or target_widths is not None:
            if not isinstance(kernel, VariableWidth):
                raise ValueError(f"{kernel} takes no widths")
            kernel = dataclasses.replace(kernel, target_widths=target_widths,
                                         widths=kernel.widths if widths is None else widths)
        self._plan.update(Geometry(kernel, sources, targets, lattice, self.dim))
        self._kernel = kernel

    def stats(self) -> Stats:
        """The shape and size of the plan."""
        return self._plan.stats()

    @property
    def kernel(self) -> Kernel:
        """The kernel G."""
        return self._kernel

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

    @property
    def shape(self) -> tuple[int, int]:
        """That of the matrix from flattened strengths to flattened values."""
        shape = self._plan.shape()
        return shape.target_count * shape.value_size, shape.source_count * shape.charge_size

    @property
    def dtype(self) -> "np.dtype[Any]":
        """That of the matrix: float64 or complex128."""
        return np.dtype(np.complex128 if self._plan.shape().is_complex else np.float64)

    def matvec(self, x: ArrayLike) -> Array:
        """The matrix times a vector, or times each column of `x`. SciPy's solvers call this."""
        x = as_numbers(x, "x")
        rows, columns = self.shape
        if x.ndim not in (1, 2) or len(x) != columns:
            raise ValueError(f"x has the shape {x.shape}, but must have ({columns},) or "
                             f"({columns}, k)")
        shape = self._plan.shape()
        sides = x.shape[1:]
        strengths = x.reshape(shape.source_count, *components(shape.charge_size), *sides)
        if not sides:
            return self(strengths).reshape(rows)
        return np.moveaxis(self(np.moveaxis(strengths, -1, 1)), 1, -1).reshape(rows, *sides)

    def rmatvec(self, x: ArrayLike) -> Array:
        """As `matvec` for the conjugate transpose, if the targets are the sources."""
        rows, columns = self.shape
        if self._plan.has_targets or rows != columns:
            raise NotImplementedError("the adjoint needs a square matrix whose targets are its "
                                      "sources; else make an evaluator with the two exchanged")
        if isinstance(self._kernel, VariableWidth) and self._kernel.rule != "symmetric":
            raise NotImplementedError("the adjoint needs the symmetric rule for widths")
        # G(−d)ᵀ = G(d) for all the others.
        sign = -1 if isinstance(self._kernel, Cauchy) else 1
        return np.asarray(sign * self.matvec(as_numbers(x, "x").conj()).conj())

    def __repr__(self) -> str:
        parts = [f"{self.kernel} in {self.dim}D", f"{self.source_count} sources"]
        if self._plan.has_targets:
            parts.append(f"{self.target_count} targets")
        if self._plan.cell:
            parts.append(f"lattice={self._plan.cell}")
        return f"<fmm.Evaluator of {', '.join(parts)}, {self._accuracy}>"

    def __reduce__(self) -> NoReturn:
        raise TypeError("an fmm.Evaluator cannot be pickled or copied; make a new one")


def _parameter_of(kernel: Kernel) -> complex:
    fields = dataclasses.fields(kernel)
    if not fields or isinstance(kernel, VariableWidth):
        return 0
    return as_complex(getattr(kernel, fields[0].name), f"{type(kernel).__name__}.{fields[0].name}")
