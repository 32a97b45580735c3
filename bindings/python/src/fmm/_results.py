"""What an evaluator returns."""

import dataclasses
import enum
from dataclasses import dataclass
from typing import Any, NamedTuple

from . import _library
from ._arrays import Array


class Method(str, enum.Enum):
    """The ways in which a sum can be computed, as fmm::Method. Each equals its name."""

    # In the order of fmm_method.
    direct = "direct"
    multipole = "multipole"
    grid = "grid"
    ewald = "ewald"
    mesh = "mesh"


class WithGradient(NamedTuple):
    """Values, and their gradients with respect to the target."""

    value: Array
    gradient: Array


class WithHessian(NamedTuple):
    """Values, with their gradients and Hessians with respect to the target."""

    value: Array
    gradient: Array
    hessian: Array


class WithVirial(NamedTuple):
    """Values and gradients, with the derivative of the energy with respect to a strain."""

    value: Array
    gradient: Array
    virial: Array


class WithPressure(NamedTuple):
    """The velocity and pressure of a Stokes flow."""

    velocity: Array
    pressure: Array


class WithCurl(NamedTuple):
    """An electric field and its curl."""

    value: Array
    curl: Array


@dataclass
class Report:
    """Filled by an evaluation that is given it. Of several outputs and sides, the worst counts.

    error: the relative ℓ₂ error against direct sums at `samples` targets. It is 0 for a sum that is
        direct, and NaN if `order` was given or `check_accuracy` is off.
    repeats: how often that check failed, so that a sum was done again.
    order: the highest degree of any expansion.
    method: the one that gave the result. After repeats it may differ from that of the plan.
    float_shifts: whether the expansions were shifted in float.
    worst_error: the largest error at any sampled target, relative to that target's own result as
        `per_target` defines it. It is 0 or NaN where `error` is.
    """

    error: float = 0.0
    samples: int = 0
    repeats: int = 0
    order: int = 0
    method: Method = Method.direct
    float_shifts: bool = False
    worst_error: float = 0.0


@dataclass(frozen=True)
class Stats:
    """The shape and size of a plan, as fmm::Stats. One level means that the sum is direct."""

    levels: int
    theta: float
    order: int
    leaf_size: int
    error_bound: float
    far_pairs: int
    particle_to_local_pairs: int
    multipole_to_particle_pairs: int
    near_pairs: int
    bytes: int
    instruction_set: str
    threads: int
    method: Method = Method.direct


def members_of(struct: _library.Sized, like: type) -> dict[str, Any]:
    """Those that the dataclass `like` has, in its types."""
    readers: dict[Any, Any] = {Method: list(Method).__getitem__, str: bytes.decode}
    return {field.name: readers.get(field.type, field.type)(getattr(struct, field.name))
            for field in dataclasses.fields(like)}
