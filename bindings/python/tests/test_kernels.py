"""Every kernel, source and output against direct sums, with default options."""

import numpy as np
import pytest
from reference import INVERSE_QUADRATIC, assert_within, direct_sums

import fmm

KERNELS = [fmm.Laplace(), fmm.Biharmonic(), fmm.Yukawa(2.5), fmm.Helmholtz(4 + 0.5j), fmm.Stokes(),
           fmm.Elasticity(0.3), fmm.BiotSavart(), fmm.PowerLaw(1.5), fmm.Softened(0.01),
           fmm.Gaussian(0.3), fmm.Matern(2.5, 0.4), INVERSE_QUADRATIC]
CASES = [(kernel, dim) for kernel in KERNELS for dim in (2, 3)] + [
    (fmm.Cauchy(), 2), (fmm.Maxwell(3 + 0.25j), 3), (fmm.Spline(0.08), 3)]

# Only these sources have a strength, so that the direct sum at all targets is cheap.
ACTIVE = slice(3, 3000, 500)

every_kernel = pytest.mark.parametrize("kernel, dim", CASES, ids=str)


def kinds_of_strengths(kernel, dim):
    """The function that makes each kind, and the axes of its arguments by their names."""
    vector, rotation = (dim,), () if dim == 2 else (3,)
    if isinstance(kernel, (fmm.Stokes, fmm.Elasticity)):
        layer = {"stresslets": vector, "normals": vector}
        return [(np.asarray, {"charges": vector}), (fmm.stresslets, layer),
                (fmm.stokeslets_and_stresslets, {"charges": vector} | layer),
                (fmm.rotlets, {"rotlets": rotation}),
                (fmm.stokeslets_and_rotlets, {"charges": vector, "rotlets": rotation})]
    if isinstance(kernel, (fmm.BiotSavart, fmm.Maxwell)):
        return [(np.asarray, {"charges": rotation})]
    return [(np.asarray, {"charges": ()}), (fmm.dipoles, {"dipoles": vector}),
            (fmm.charges_and_dipoles, {"charges": (), "dipoles": vector})]


def every_output(evaluator, strengths, names, normals):
    """Pairs of a name and a result, from each method that gives any of `names`."""
    yield "value", evaluator(strengths)
    if "gradient" in names:
        yield "gradient", evaluator.gradient(strengths)
    if "stress" in names:
        yield "stress", evaluator.stress(strengths)
        yield "traction", evaluator.traction(strengths, normals)
    for name in sorted({"gradient", "hessian", "pressure", "curl"} & set(names)):
        for member, result in getattr(evaluator, "with_" + name)(strengths)._asdict().items():
            yield member.replace("velocity", "value"), result


def check_all(rng, evaluator, sources, targets, active, sides, dtype):
    sums = direct_sums(evaluator.kernel, sources[active], targets)
    normals = rng.standard_normal(targets.shape)
    for make, arguments in kinds_of_strengths(evaluator.kernel, evaluator.dim):
        arrays = {}
        for name, axes in arguments.items():
            if name == "normals":
                arrays[name] = rng.standard_normal(sources.shape)
                continue
            arrays[name] = np.zeros((len(sources), *sides, *axes), dtype)
            for unit in (1, 1j) if dtype is complex else (1,):
                arrays[name][active] += unit * rng.standard_normal(arrays[name][active].shape)
        picks = [(slice(None), *side) for side in np.ndindex(sides)]
        exact = [sums(**{name: (array if name == "normals" else array[pick])[active]
                         for name, array in arrays.items()}) for pick in picks]
        for outputs in exact:
            if "stress" in outputs:
                outputs["traction"] = np.einsum("tij,tj->ti", outputs["stress"], normals)
        for name, result in every_output(evaluator, make(*arrays.values()), exact[0], normals):
            assert result.shape[1:1 + len(sides)] == sides
            for pick, outputs in zip(picks, exact):
                assert_within(result[pick], outputs[name])


@every_kernel
def test_through_the_far_field(rng, kernel, dim):
    x = rng.random((3000 if dim == 2 else 12000, dim))
    x[:, 1:] *= 1 if dim == 2 else 0.03  # a rod has far pairs with fewer points than a cube
    evaluator = fmm.Evaluator(kernel, x)
    assert evaluator.stats().far_pairs > 0
    check_all(rng, evaluator, x, x, ACTIVE, (), float)


@every_kernel
@pytest.mark.parametrize("sides, dtype", [((), complex), ((1,), float), ((3,), float),
                                          ((2,), complex)])
def test_layouts_with_separate_targets(rng, kernel, dim, sides, dtype):
    x, y = rng.random((37, dim)), rng.random((21, dim))
    check_all(rng, fmm.Evaluator(kernel, x, y), x, y, slice(None), sides, dtype)


@pytest.mark.parametrize("dim", [2, 3])
def test_vortex_cores(rng, dim):
    x, y = rng.random((50, dim)), rng.random((40, dim))
    check_all(rng, fmm.Evaluator(fmm.BiotSavart(sigma=0.2), x, y), x, y, slice(None), (), float)


@every_kernel
@pytest.mark.parametrize("sources, targets", [(0, 0), (0, 4), (4, 0), (1, 1)])
def test_hardly_any_points(rng, kernel, dim, sources, targets):
    x, y = rng.random((sources, dim)), rng.random((targets, dim))
    check_all(rng, fmm.Evaluator(kernel, x, y), x, y, slice(None), (), float)
