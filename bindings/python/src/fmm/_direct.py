"""The direct sum."""

from typing import Any

from numpy.typing import ArrayLike

from ._arguments import Arguments, Options
from ._arrays import Array
from ._kernels import Kernel
from ._plan import Plan
from ._progress import Callback
from ._strengths import Strengths


def direct(kernel: Kernel, sources: Any, strengths: ArrayLike | Strengths,
           targets: ArrayLike | None = None, lattice: ArrayLike | None = None, *,
           threads: int | None = None, progress: Callback | None = None) -> Array:
    """The values that an `Evaluator` approximates, from every pair and to every digit.

    On a lattice it is Ewald's sum. The arguments and the result are those of an evaluator.
    """
    options = Options(threads=threads, direct=True, progress=progress)
    plan = Plan(Arguments(kernel, sources, targets, lattice, options))
    return plan.evaluate(strengths, ("value",))[0]
