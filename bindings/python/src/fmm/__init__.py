"""Fast multipole sums u_i = Σ_j G(x_i − x_j) q_j in 2D and 3D, in linear time.

    laplace = fmm.Evaluator(fmm.Laplace(), x, tolerance=1e-6)  # x is N × Dim
    u, g = laplace(q), laplace.gradient(q)                     # N, and N × Dim

See `Evaluator` for the shapes, and each kernel for its formula in d = target − source and r = |d|.
"""

from ._direct import direct
from ._elements import Segments, Triangles
from ._evaluator import Evaluator
from ._kernels import (Biharmonic, BiotSavart, Cauchy, Elasticity, Gaussian, Helmholtz, Kernel,
                       Laplace, Matern, Maxwell, PowerLaw, Radial, Softened, Spline, Stokes,
                       VariableWidth, Yukawa)
from ._library import version as _version
from ._pairs import pairs_within
from ._progress import Progress, Stage
from ._results import (Method, Report, Stats, WithCurl, WithGradient, WithHessian, WithPressure,
                       WithVirial)
from ._strengths import (Strengths, charges_and_dipoles, dipoles, rotlets, stokeslets_and_rotlets,
                         stokeslets_and_stresslets, stresslets)

__version__ = _version()
__all__ = [
    "Biharmonic", "BiotSavart", "Cauchy", "Elasticity", "Evaluator", "Gaussian", "Helmholtz",
    "Kernel", "Laplace", "Matern", "Maxwell", "Method", "PowerLaw", "Progress", "Radial", "Report",
    "Segments", "Softened", "Spline", "Stage", "Stats", "Stokes", "Strengths", "Triangles",
    "VariableWidth", "WithCurl", "WithGradient", "WithHessian", "WithPressure", "WithVirial",
    "Yukawa", "charges_and_dipoles", "dipoles", "direct", "pairs_within", "rotlets",
    "stokeslets_and_rotlets", "stokeslets_and_stresslets", "stresslets",
]

# So that a pickle names fmm.Laplace, and no private module that a later release may rename.
for _name in __all__:
    globals()[_name].__module__ = __name__
