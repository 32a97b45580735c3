"""Turns a function of r² into the text of a formula, by calling it once with a stand-in."""

import math
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

# By the name of the ufunc. Only SciPy has erf.
_FORMS = {
    "add": "{0} + {1}", "subtract": "{0} - {1}", "multiply": "{0} * {1}", "divide": "{0} / {1}",
    "true_divide": "{0} / {1}", "negative": "-{0}", "positive": "{0}", "power": "{0}^{1}",
    "float_power": "{0}^{1}", "square": "{0}^2", "reciprocal": "1 / {0}", "sqrt": "sqrt({0})",
    "exp": "exp({0})", "exp2": "2^{0}", "log": "log({0})", "log2": "log({0}) / log(2)",
    "log10": "log({0}) / log(10)", "sin": "sin({0})", "cos": "cos({0})", "erf": "erf({0})",
    "absolute": "abs({0})", "fabs": "abs({0})",
}
# These are exact only against 0.
_WITH_ZERO = {"maximum": "({0} + abs({0})) / 2", "minimum": "({0} - abs({0})) / 2"}
_COMPARISONS = {"less", "less_equal", "greater", "greater_equal", "equal", "not_equal"}
_ALLOWED = ("+ - * / **, NumPy's sqrt, exp, log, sin, cos and abs, np.maximum(x, 0) and "
            "scipy.special.erf")


def _refuse(cause: str) -> NoReturn:
    raise ValueError(f"Radial cannot trace this function: {cause}")


def _refuse_branch() -> NoReturn:
    _refuse("it branches on r2. Write a cutoff with np.maximum(x, 0), as in "
            "np.maximum(1 - np.sqrt(r2), 0)**2. r2 = 0 needs no case of its own: singular=True "
            "skips it, and singular=False takes the limit")


class _Traced(NDArrayOperatorsMixin):
    """A name in the formula. Each operation on it adds a definition to `steps`."""

    def __init__(self, name: str, steps: list[str]) -> None:
        self.name = name
        self.steps = steps

    # As with a float, `a += b` leaves other references to `a` alone.
    __iadd__ = NDArrayOperatorsMixin.__add__
    __isub__ = NDArrayOperatorsMixin.__sub__
    __imul__ = NDArrayOperatorsMixin.__mul__
    __itruediv__ = NDArrayOperatorsMixin.__truediv__
    __ipow__ = NDArrayOperatorsMixin.__pow__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        name = ufunc.__name__
        if name in _COMPARISONS:
            _refuse_branch()
        if method != "__call__" or keywords:
            _refuse(f"it calls {name} with keywords, or by a method; call it with numbers alone")
        operands = [self.text_of(operand) for operand in inputs]
        if name in _WITH_ZERO:
            if "0.0" not in operands:
                _refuse(f"{name} must have 0 for one argument; write b + np.{name}(a - b, 0)")
            expression = _WITH_ZERO[name].format(self.name)
        elif name in _FORMS:
            expression = _FORMS[name].format(*operands)
        else:
            _refuse(f"it calls {name}; write it with {_ALLOWED}")
        result = _Traced(f"t{len(self.steps)}", self.steps)
        self.steps.append(f"{result.name} = {expression}")
        return result

    def __bool__(self) -> NoReturn:
        _refuse_branch()

    def __float__(self) -> NoReturn:
        _refuse("it converts r2 to a float, as the module math does; write np.exp for math.exp, "
                "and so on")

    def __getitem__(self, index: object) -> NoReturn:
        _refuse(f"it takes r2 for an array; write it for one number, with {_ALLOWED}")

    def text_of(self, operand: object) -> str:
        if isinstance(operand, (np.ndarray, np.generic)) and operand.ndim == 0:
            operand = operand.item()
        if isinstance(operand, _Traced):
            if operand.steps is not self.steps:
                _refuse("it uses a value from an earlier trace; it must keep none")
            return operand.name
        if not isinstance(operand, (int, float)) or not math.isfinite(operand):
            _refuse(f"it has {operand!r:.80} where it needs one finite real number")
        return f"({float(operand)!r})" if operand < 0 else repr(abs(float(operand)))


def trace(function: Callable[[Any], Any]) -> str:
    r2 = _Traced("r2", [])
    result = r2.text_of(function(r2))
    return "; ".join([*r2.steps, result])
