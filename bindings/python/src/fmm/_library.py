"""The C library: the structs and functions of fmm.h. ctypes releases the GIL for each call."""

import ctypes
import os
from ctypes import POINTER, c_char, c_char_p, c_double, c_int, c_size_t, c_uint64, c_void_p
from typing import Any


class Sized(ctypes.Structure):
    """A struct that starts with its size."""

    _fields_: Any = [("size", c_size_t)]

    def __init__(self, **members: Any) -> None:
        super().__init__(size=ctypes.sizeof(self), **members)


def _members(ctype: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, ctype) for name in names.split()]


class Kernel(Sized):
    _fields_ = [*_members(c_int, "type dim"),
                *_members(c_double, "parameter parameter_imag length"),
                ("formula", c_char_p), ("not_singular", c_int)]


class Triangles(Sized):
    _fields_ = [("vertex_count", c_size_t), ("vertices", c_void_p),
                ("face_count", c_size_t), ("faces", c_void_p)]


class Segments(Sized):
    _fields_ = [("count", c_size_t), *_members(c_void_p, "starts ends")]


class Points(Sized):
    _fields_ = [("source_count", c_size_t), ("sources", c_void_p),
                ("target_count", c_size_t), ("targets", c_void_p),
                ("period_count", c_size_t), ("lattice", c_void_p),
                ("widths", c_void_p), ("target_widths", c_void_p), ("width_rule", c_int),
                ("no_targets", c_size_t), ("triangles", c_void_p), ("segments", c_void_p)]


class Progress(Sized):
    _fields_ = [("fraction", c_double), ("data", c_void_p), ("stage", c_int)]


ProgressFunction = ctypes.CFUNCTYPE(c_int, POINTER(Progress))


class Options(Sized):
    _fields_ = [
        *_members(c_double, "tolerance theta"),
        *_members(c_int, "order leaf_size threads no_parent_coupling no_exchanged_criterion "
                  "no_order_per_pair force_blas no_accuracy_check per_target direct"),
        ("progress", ProgressFunction), ("progress_data", c_void_p)]


class Strengths(Sized):
    _fields_ = (_members(c_int, "right_hand_sides is_complex")
                + _members(c_void_p, "charges dipoles stresslets normals rotlets"))


class Outputs(Sized):
    _fields_ = _members(c_void_p, "value gradient hessian pressure stress traction normals curl "
                        "virial")


class Report(Sized):
    _fields_ = [("error", c_double), *_members(c_int, "samples repeats order"),
                ("worst_error", c_double), *_members(c_int, "method float_shifts")]


class Shape(Sized):
    _fields_ = (_members(c_size_t, "source_count target_count")
                + _members(c_int, "dim charge_size value_size is_complex"))


class Stats(Sized):
    _fields_ = [
        *_members(c_int, "levels order"), *_members(c_double, "theta error_bound"),
        ("leaf_size", c_size_t),
        *_members(c_uint64, "far_pairs particle_to_local_pairs multipole_to_particle_pairs "
                  "near_pairs"),
        ("bytes", c_size_t), ("instruction_set", c_char * 28), *_members(c_int, "threads method")]


class Pattern(Sized):
    _fields_ = [("pair_count", c_size_t), *_members(POINTER(ctypes.c_int32), "starts targets"),
                ("owner", c_void_p)]


class Cancelled(RuntimeError):
    """FMM_CANCELLED. The caller gets the exception that caused it instead."""


_library = ctypes.CDLL(os.path.join(os.path.dirname(__file__), "libfmm_c.so"))
_ERRORS = {1: ValueError, 2: FloatingPointError, 3: MemoryError, 4: NotImplementedError,
           6: Cancelled}


def _function(name: str, result: Any, *arguments: Any) -> Any:
    function = getattr(_library, name)
    function.restype = result
    function.argtypes = arguments
    return function


_error_message = _function("fmm_error_message", c_char_p)


def _raise_on_failure(status: int, *_: object) -> None:
    if status != 0:
        message = _error_message().decode(errors="replace").removeprefix("fmm: ")
        raise _ERRORS.get(status, RuntimeError)(message.replace("::", "."))


def _checked(name: str, *arguments: Any) -> Any:
    function = _function(name, c_int, *arguments)
    function.errcheck = _raise_on_failure
    return function


create = _checked("fmm_create", POINTER(c_void_p), POINTER(Kernel), POINTER(Points),
                  POINTER(Options))
evaluate = _checked("fmm_evaluate", c_void_p, POINTER(Strengths), POINTER(Outputs), POINTER(Report))
update_points = _checked("fmm_update_points", c_void_p, POINTER(Points))
exclude = _checked("fmm_exclude", c_void_p, c_size_t, c_void_p, c_void_p)
get_shape = _checked("fmm_get_shape", c_void_p, POINTER(Shape))
get_stats = _checked("fmm_get_stats", c_void_p, POINTER(Stats))
destroy = _function("fmm_destroy", None, c_void_p)
pairs_within = _checked("fmm_pairs_within", POINTER(Pattern), c_int, POINTER(Points), c_size_t,
                        c_void_p, POINTER(Options))
measure_triangles = _checked("fmm_measure_triangles", POINTER(Triangles), *[c_void_p] * 3)
measure_segments = _checked("fmm_measure_segments", POINTER(Segments), c_int, *[c_void_p] * 4)
free_pattern = _function("fmm_free_pattern", None, POINTER(Pattern))


def version() -> str:
    return str(_function("fmm_version", c_char_p)().decode())


# With GNU OpenMP, a child of fork would wait for ever for the threads of its parent.
if hasattr(_library, "omp_pause_resource_all"):
    _OMP_PAUSE_SOFT = 1
    os.register_at_fork(before=lambda: _library.omp_pause_resource_all(_OMP_PAUSE_SOFT))
