"""The kernels. The library checks their parameters when an evaluator is made."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from numpy.typing import ArrayLike

from . import _library
from ._arrays import as_complex, as_real
from ._tracing import trace


@dataclass(frozen=True)
class Kernel:
    """The base of the kernels. In their formulas, d = target − source and r = |d|."""

    _type: ClassVar[int] = 0  # the fmm_kernel_type

    def _for_library(self, dim: int) -> _library.Kernel:
        """The fmm_kernel. Its parameter is the first field, if there is one."""
        parameter = 0j
        for field in dataclasses.fields(self)[:1]:
            parameter = as_complex(getattr(self, field.name), f"{type(self).__name__}.{field.name}")
        return _library.Kernel(type=self._type, dim=dim, parameter=parameter.real,
                               parameter_imag=parameter.imag)


@dataclass(frozen=True)
class Laplace(Kernel):
    """−log r / 2π in 2D, and 1 / 4πr in 3D."""

    _type = 1


@dataclass(frozen=True)
class Biharmonic(Kernel):
    """r² log r / 8π in 2D, and −r / 8π in 3D."""

    _type = 2


@dataclass(frozen=True)
class Cauchy(Kernel):
    """1 / (d_x + i d_y), in 2D."""

    _type = 3


@dataclass(frozen=True)
class Yukawa(Kernel):
    """K₀(λr) / 2π in 2D, and exp(−λr) / 4πr in 3D. λ is positive, or in 3D also 0."""

    _type = 4
    lambda_: float


@dataclass(frozen=True)
class Helmholtz(Kernel):
    """(i/4) H₀⁽¹⁾(kr) in 2D, and exp(ikr) / 4πr in 3D, with Im k ≥ 0."""

    _type = 5
    k: complex


@dataclass(frozen=True)
class Maxwell(Kernel):
    """The field (I + ∇∇ᵀ/k²) exp(ikr) / 4πr of currents, N × 3. k is not 0, and Im k ≥ 0."""

    _type = 6
    k: complex


@dataclass(frozen=True)
class Stokes(Kernel):
    """The velocity of forces, N × Dim, at unit viscosity.

    (−I log r + d dᵀ/r²) / 4π in 2D, and (I/r + d dᵀ/r³) / 8π in 3D.
    """

    _type = 7


@dataclass(frozen=True)
class Elasticity(Kernel):
    """The displacement by forces, N × Dim, at unit shear modulus and Poisson's ratio −1 < ν ≤ ½.

    (−(3 − 4ν) I log r + d dᵀ/r²) / 8π(1 − ν) in 2D,
    and ((3 − 4ν) I/r + d dᵀ/r³) / 16π(1 − ν) in 3D.
    """

    _type = 8
    nu: float


@dataclass(frozen=True)
class BiotSavart(Kernel):
    """The velocity of vortices, with Gaussian cores of width `sigma` if that is not 0.

    q (−d_y, d_x) / 2πr² for N circulations in 2D, and q × d / 4πr³ for N × 3 of them in 3D.
    """

    _type = 9
    sigma: float = 0.0


@dataclass(frozen=True)
class PowerLaw(Kernel):
    """r^−ν."""

    _type = 10
    nu: float = 1.0


@dataclass(frozen=True)
class Softened(Kernel):
    """(r² + ε²)^−1/2. A point meets itself, unless ε is 0."""

    _type = 11
    epsilon: float = 0.0


@dataclass(frozen=True)
class Spline(Kernel):
    """The cubic-spline softening of N-body codes, in 3D: exactly 1 / r beyond h.

    A point meets itself, unless h is 0.
    """

    _type = 17
    h: float = 0.0


@dataclass(frozen=True)
class Gaussian(Kernel):
    """exp(−r² / 2h²). A point meets itself."""

    _type = 12
    h: float = 1.0


@dataclass(frozen=True, eq=False, repr=False)
class VariableWidth(Kernel):
    """The class `Spline`, `Softened` or `BiotSavart`, with a width for each source in `widths`.

    A pair has the width of its source, or under the rule "symmetric" the root of the mean of both
    squares. Separate targets then need `target_widths`.
    """

    _type = 13  # that of Softened
    kernel: type[Spline] | type[Softened] | type[BiotSavart]
    widths: ArrayLike
    rule: Literal["source", "symmetric"] = "source"
    target_widths: ArrayLike | None = None

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __repr__(self) -> str:
        return f"VariableWidth({getattr(self.kernel, '__name__', self.kernel)}, rule={self.rule!r})"

    def _for_library(self, dim: int) -> _library.Kernel:
        for kernel, number in (Softened, 13), (BiotSavart, 14), (Spline, 18):
            if self.kernel is kernel:
                return _library.Kernel(type=number, dim=dim)
        raise ValueError(f"VariableWidth.kernel is {self.kernel!r:.80}, but must be the class "
                         "fmm.Spline, fmm.Softened or fmm.BiotSavart")


@dataclass(frozen=True)
class Matern(Kernel):
    """exp(−s) times 1, 1 + s or 1 + s + s²/3 for ν = 0.5, 1.5 or 2.5, with s = √(2ν) r / length.

    A point meets itself.
    """

    _type = 15
    nu: float = 1.5
    length: float = 1.0

    def _for_library(self, dim: int) -> _library.Kernel:
        kernel = super()._for_library(dim)
        kernel.length = as_real(self.length, "Matern.length")
        return kernel


@dataclass(frozen=True, init=False)
class Radial(Kernel):
    """f(r²), for a function of your own: `Radial(lambda r2: 1 / (1 + r2), singular=False)`.

    `f` is called once, here, and what it does to its argument is kept as the text `formula`. It may
    use + - * / **, NumPy's sqrt, exp, log, sin, cos and abs, np.maximum(x, 0) and
    scipy.special.erf. It may not branch on r². Such a text may stand for `f` too.

    A singular kernel skips pairs at distance zero. Any other has the limits of f and of its
    derivatives there.
    """

    _type = 16
    formula: str
    singular: bool

    def __init__(self, f: Callable[[Any], Any] | str, singular: bool = True) -> None:
        if not isinstance(f, str) and not callable(f):
            raise ValueError(f"f is {f!r:.80}, but must be a function of r2, or its text")
        object.__setattr__(self, "formula", f if isinstance(f, str) else trace(f))
        object.__setattr__(self, "singular", bool(singular))

    def _for_library(self, dim: int) -> _library.Kernel:
        if "\0" in self.formula:
            raise ValueError("the formula has a null character")
        return _library.Kernel(type=self._type, dim=dim, formula=self.formula.encode(),
                               not_singular=not self.singular)


def check_kernel(kernel: object) -> None:
    if not isinstance(kernel, Kernel) or kernel._type == 0:
        raise ValueError(f"kernel is {kernel!r:.80}, but must be an instance of a built-in kernel, "
                         "such as fmm.Laplace() or fmm.Radial(f)")
