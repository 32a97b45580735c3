# The public names. Their modules carry the types, so that no signature is written twice.
from ._direct import direct as direct
from ._evaluator import Evaluator as Evaluator
from ._kernels import Biharmonic as Biharmonic
from ._kernels import BiotSavart as BiotSavart
from ._kernels import Cauchy as Cauchy
from ._kernels import Elasticity as Elasticity
from ._kernels import Gaussian as Gaussian
from ._kernels import Helmholtz as Helmholtz
from ._kernels import Kernel as Kernel
from ._kernels import Laplace as Laplace
from ._kernels import Matern as Matern
from ._kernels import Maxwell as Maxwell
from ._kernels import PowerLaw as PowerLaw
from ._kernels import Radial as Radial
from ._kernels import Softened as Softened
from ._kernels import Stokes as Stokes
from ._kernels import VariableWidth as VariableWidth
from ._kernels import Yukawa as Yukawa
from ._pairs import pairs_within as pairs_within
from ._progress import Progress as Progress
from ._progress import Stage as Stage
from ._results import Method as Method
from ._results import Report as Report
from ._results import Stats as Stats
from ._results import WithCurl as WithCurl
from ._results import WithGradient as WithGradient
from ._results import WithHessian as WithHessian
from ._results import WithPressure as WithPressure
from ._strengths import Strengths as Strengths
from ._strengths import charges_and_dipoles as charges_and_dipoles
from ._strengths import dipoles as dipoles
from ._strengths import rotlets as rotlets
from ._strengths import stokeslets_and_rotlets as stokeslets_and_rotlets
from ._strengths import stokeslets_and_stresslets as stokeslets_and_stresslets
from ._strengths import stresslets as stresslets

__version__: str
