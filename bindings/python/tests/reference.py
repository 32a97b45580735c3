"""Direct sums of the closed formulas, in NumPy. d is (targets, sources, Dim)."""

import numpy as np
from scipy.special import erf, gamma, kv

import fmm

INVERSE_QUADRATIC = fmm.Radial(lambda r2: 1 / (1 + r2), singular=False)


def dot(a, b):
    return (a * b).sum(-1, keepdims=True)


def falling(first, n):
    return np.prod([first - 2 * i for i in range(n)])


def radial(kernel, dim, r, n):
    """(d / r dr)^n of a radial kernel."""
    def logarithm(n):
        return np.log(r) if n == 0 else falling(-2, n - 1) * r ** (-2 * n)

    def power(exponent, base=r):
        return falling(exponent, n) * base ** (exponent - 2 * n)

    def screened(kappa):
        if dim == 2:
            return (-kappa / r) ** n * kv(n, kappa * r) / (2 * np.pi)
        order = n + 0.5
        return (-kappa) ** n * np.sqrt(2 * kappa / np.pi) * kv(order, kappa * r) / (
            4 * np.pi * r ** order)

    match kernel:
        case fmm.Laplace():
            return -logarithm(n) / (2 * np.pi) if dim == 2 else power(-1) / (4 * np.pi)
        case fmm.Biharmonic() if dim == 2:
            return (r * r * logarithm(n) + 2 * n * logarithm(max(n - 1, 0))) / (8 * np.pi)
        case fmm.Biharmonic():
            return -power(1) / (8 * np.pi)
        case fmm.Yukawa(lambda_):
            return screened(lambda_)
        case fmm.Helmholtz(k) | fmm.Maxwell(k):
            return screened(-1j * k)
        case fmm.PowerLaw(nu):
            return power(-nu)
        case fmm.Softened(epsilon):
            return power(-1, np.hypot(r, epsilon))
        case fmm.Spline(h):
            return spline(r, h, n)
        case fmm.Gaussian(h):
            return (-1 / h**2) ** n * np.exp(-r * r / (2 * h * h))
        case fmm.Matern(nu, length):
            s = np.maximum(np.sqrt(2 * nu) * r / length, 1e-30)
            return (-2 * nu / length**2) ** n * s ** (nu - n) * kv(nu - n, s) / (
                2 ** (nu - 1) * gamma(nu))
        case fmm.Radial() if kernel == INVERSE_QUADRATIC:
            return power(-2, np.hypot(r, 1))


def spline(r, h, n=0):
    """(d / r dr)^n of the spline softening, from its three sums of powers."""
    pieces = [{0: 14 / 5, 2: -16 / 3, 4: 48 / 5, 5: -32 / 5},
              {-1: -1 / 15, 0: 16 / 5, 2: -32 / 3, 3: 16, 4: -48 / 5, 5: 32 / 15}, {-1: 1}]
    u = np.maximum(r / h, 1e-20)
    sums = [sum(c * np.prod(k - 2.0 * np.arange(n)) * u ** (k - 2.0 * n) for k, c in piece.items())
            for piece in pieces]
    return np.select([u < 0.5, u < 1], sums[:2], sums[2]) / h ** (2 * n + 1)


def derivatives(kernel, d):
    """The tensors of degree 0 to 3 of a scalar kernel."""
    coincide = ~d.any(-1)
    if isinstance(kernel, fmm.Cauchy):
        w = ~coincide / (d[..., 0] + 1j * d[..., 1] + coincide)
        e = np.array([1, 1j])
        ee = np.multiply.outer(e, e)
        return [w, np.multiply.outer(-w**2, e), np.multiply.outer(2 * w**3, ee),
                np.multiply.outer(-6 * w**4, np.multiply.outer(ee, e))]
    is_smooth = isinstance(kernel, (fmm.Softened, fmm.Spline, fmm.Gaussian, fmm.Matern, fmm.Radial))
    skipped = coincide & (not is_smooth)
    r = np.linalg.norm(d, axis=-1) + skipped
    f = [radial(kernel, d.shape[-1], r, n) * ~skipped for n in range(4)]
    unit = np.eye(d.shape[-1])
    dd = d[..., :, None] * d[..., None, :]
    mixed = d[..., :, None, None] * unit
    mixed = mixed + mixed.swapaxes(2, 3) + mixed.swapaxes(2, 4)
    return [f[0], f[1][..., None] * d, f[1][..., None, None] * unit + f[2][..., None, None] * dd,
            f[2][..., None, None, None] * mixed
            + f[3][..., None, None, None] * d[..., None, None] * dd[:, :, None]]


def scalar_sums(tensors, charges=None, dipoles=None):
    sums = {}
    for degree, name in enumerate(["value", "gradient", "hessian"]):
        sums[name] = 0
        if charges is not None:
            sums[name] += np.einsum("ts...,s->t...", tensors[degree], charges)
        if dipoles is not None:
            sums[name] -= np.einsum("tsa...,sa->t...", tensors[degree + 1], dipoles)
    return sums


def maxwell_sums(k, tensors, charges):
    return {"value": tensors[0] @ charges + np.einsum("tsab,sb->ta", tensors[2], charges) / k**2,
            "curl": np.cross(tensors[1], charges).sum(1)}


def turned(t, d):
    """t × d."""
    return t[:, None] * d[..., ::-1] * [-1, 1] if d.shape[-1] == 2 else np.cross(t, d)


def vortex_terms(kernel, d, charges):
    dim = d.shape[-1]
    r = np.sqrt(dot(d, d))
    core = 1
    if kernel.sigma > 0:
        s = r / kernel.sigma
        bell = np.exp(-s * s / 2)
        core = 1 - bell if dim == 2 else erf(s / np.sqrt(2)) - np.sqrt(2 / np.pi) * s * bell
    return core * turned(charges, d) / (2 * (dim - 1) * np.pi * r**dim)


def kelvin_terms(kernel, d, charges=None, stresslets=None, normals=None, rotlets=None):
    dim, nu = d.shape[-1], getattr(kernel, "nu", 0.5)
    r = np.sqrt(dot(d, d))
    f, g, n = charges, stresslets, normals
    sphere = 2 * (dim - 1) * np.pi * r**dim
    u = 0
    if f is not None:
        shape = -np.log(r) if dim == 2 else 1 / r
        u += ((3 - 4 * nu) * f * shape + d * dot(d, f) / r**dim) / (
            8 * (dim - 1) * np.pi * (1 - nu))
    if g is not None:
        u -= ((1 - 2 * nu) * (g * dot(d, n) + n * dot(d, g) - d * dot(g, n))
              + dim * d * dot(d, g) * dot(d, n) / r**2) / (2 * (1 - nu) * sphere)
    if rotlets is not None:
        u += turned(rotlets, d) / (2 * sphere)
    return u


def pressure_terms(d, charges=None, stresslets=None, normals=None, rotlets=None):
    dim = d.shape[-1]
    r = np.sqrt(dot(d, d))
    p = 0 * r
    if charges is not None:
        p += dot(d, charges)
    if stresslets is not None:
        p += 2 * (dot(stresslets, normals) - dim * dot(d, stresslets) * dot(d, normals) / r**2)
    return p / (2 * (dim - 1) * np.pi * r**dim)


def vector_sums(kernel, d, **strengths):
    """For real strengths. A complex step gives the gradient to every digit."""
    apart = d.any(-1, keepdims=True)
    d = d + ~apart
    unit = np.eye(d.shape[-1])
    terms = vortex_terms if isinstance(kernel, fmm.BiotSavart) else kelvin_terms
    steps = [(terms(kernel, d + 1e-30j * axis, **strengths) * apart).sum(1) for axis in unit]
    du = np.stack(steps, -1).imag * 1e30
    sums = {"value": steps[0].real, "gradient": du}
    match kernel:
        case fmm.Stokes():
            p = sums["pressure"] = (pressure_terms(d, **strengths) * apart).sum((1, 2))
        case fmm.Elasticity(nu):
            p = -2 * nu * np.einsum("tii->t", du) / (1 - 2 * nu)
        case _:
            return sums
    return sums | {"stress": du + du.swapaxes(1, 2) - p[:, None, None] * unit}


def direct_sums(kernel, sources, targets):
    """A function from the strengths of one right-hand side to all outputs, by name."""
    d = targets[:, None] - sources
    if isinstance(kernel, (fmm.Stokes, fmm.Elasticity, fmm.BiotSavart)):
        def sums(**strengths):
            def of(part):
                return vector_sums(kernel, d, **{name: array if name == "normals" else part(array)
                                                 for name, array in strengths.items()})
            real = of(np.real)
            if not any(np.iscomplexobj(array) for array in strengths.values()):
                return real
            return {name: real[name] + 1j * imag for name, imag in of(np.imag).items()}
        return sums
    tensors = derivatives(kernel, d)
    if isinstance(kernel, fmm.Maxwell):
        return lambda **strengths: maxwell_sums(kernel.k, tensors, **strengths)
    return lambda **strengths: scalar_sums(tensors, **strengths)


def assert_within(computed, exact, tolerance=1e-6):
    assert computed.shape == exact.shape
    assert computed.dtype == exact.dtype
    assert np.linalg.norm(computed - exact) <= tolerance * np.linalg.norm(exact)
