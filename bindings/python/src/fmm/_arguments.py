"""All that a plan is made from: what a pickle holds, and what the adjoint is derived from."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _library, _progress
from ._arrays import as_count, as_real
from ._exclusions import reversed_pairs
from ._kernels import Kernel, VariableWidth

# Of a pickle. A new field with a default needs no new version: older pickles lack it, and older
# releases refuse it by name. Raise the version when a field changes its meaning, and convert.
STATE_VERSION = 1


@dataclass(frozen=True)
class Options:
    """The keywords of `Evaluator`."""

    tolerance: float = 1e-6
    theta: float | None = None
    order: int | None = None
    leaf_size: int | None = None
    threads: int | None = None
    parent_coupling: bool = True
    exchanged_criterion: bool = True
    order_per_pair: bool = True
    force_blas: bool = False
    check_accuracy: bool = True
    per_target: bool = False
    direct: bool = False  # no keyword: `fmm.direct` sets it
    progress: _progress.Callback | None = None

    def for_library(self) -> _library.Options:
        theta = 0.0 if self.theta is None else as_real(self.theta, "theta")
        if self.theta is not None and theta == 0:
            raise ValueError("theta is 0, but must lie strictly between 0 and 1")
        if self.progress is not None and not callable(self.progress):
            raise ValueError(f"progress is {self.progress!r:.80}, but must be a function or None")
        return _library.Options(
            tolerance=as_real(self.tolerance, "tolerance"),
            theta=theta,
            order=as_count(self.order, "order"),
            leaf_size=as_count(self.leaf_size, "leaf_size"),
            threads=as_count(self.threads, "threads"),
            no_parent_coupling=not self.parent_coupling,
            no_exchanged_criterion=not self.exchanged_criterion,
            no_order_per_pair=not self.order_per_pair,
            force_blas=bool(self.force_blas),
            no_accuracy_check=not self.check_accuracy,
            per_target=bool(self.per_target),
            direct=self.direct,
            progress=_progress.FOR_LIBRARY)  # also without a callback, for Ctrl-C


@dataclass(frozen=True, eq=False)
class Arguments:
    """As the caller gave them. Those that a plan keeps are checked, and its own copies.

    Each field is pickled and copied as it is, so a kernel or a kind of source needs no code here.
    """

    kernel: Kernel
    sources: Any
    targets: Any = None
    lattice: Any = None
    options: Options = Options()
    excluded_pairs: Any = None
    excluded_scale: Any = None

    def state(self) -> dict[str, Any]:
        """Plain data and public classes. It leaves out defaults, and the callback."""
        options = dataclasses.replace(self.options, progress=None)
        return {"version": STATE_VERSION, **_changed(self), "options": _changed(options)}

    @staticmethod
    def from_state(state: dict[str, Any]) -> "Arguments":
        fields = dict(state)
        version, options = fields.pop("version"), fields.pop("options")
        unknown = _unknown(fields, Arguments) + _unknown(options, Options)
        if version > STATE_VERSION or unknown:
            cause = f"has {', '.join(unknown)}" if unknown else f"is of format {version}"
            raise ValueError(f"this pickle {cause}, which needs a later release of fmm than "
                             f"{_library.version()}")
        return Arguments(**fields, options=Options(**options))

    def exchanged(self) -> "Arguments":
        """Those of the sum from the targets to the sources, in which each pair keeps its kernel.

        They are these very arguments if that changes nothing.
        """
        if not isinstance(self.sources, np.ndarray):
            raise NotImplementedError(f"a sum over {type(self.sources).__name__} has no adjoint")
        kernel = self.kernel
        targets = self.sources if self.targets is None else self.targets
        if isinstance(kernel, VariableWidth) and kernel.rule == "source":
            # The width of a target is the root of the mean of the squares of 0 and √2 times it.
            kernel = VariableWidth(kernel.kernel, np.zeros(len(targets)), "symmetric",
                                   np.sqrt(2) * np.asarray(kernel.widths, float))
        elif self.targets is None:
            return self
        elif isinstance(kernel, VariableWidth):
            widths = np.empty(0) if kernel.target_widths is None else kernel.target_widths
            kernel = VariableWidth(kernel.kernel, widths, "symmetric", kernel.widths)
        pairs, scale = reversed_pairs(self.excluded_pairs, self.excluded_scale,
                                      both_ways=self.targets is None)
        return dataclasses.replace(self, kernel=kernel, sources=targets, targets=self.sources,
                                   excluded_pairs=pairs, excluded_scale=scale)


def _changed(instance: Any) -> dict[str, Any]:
    return {field.name: getattr(instance, field.name) for field in dataclasses.fields(instance)
            if getattr(instance, field.name) is not field.default}


def _unknown(given: dict[str, Any], like: type) -> list[str]:
    return sorted(given.keys() - {field.name for field in dataclasses.fields(like)})
