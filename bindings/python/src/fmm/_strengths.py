"""Strengths that are more than charges. They refer to their arrays, and copy nothing."""

from dataclasses import dataclass

from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class Strengths:
    """What `dipoles` and its relatives return. Pass it wherever charges or forces go."""

    charges: ArrayLike | None = None
    dipoles: ArrayLike | None = None
    stresslets: ArrayLike | None = None
    normals: ArrayLike | None = None
    rotlets: ArrayLike | None = None


def dipoles(v: ArrayLike) -> Strengths:
    """Dipoles of moments v, N × Dim, for a scalar kernel: u(x) = Σ_j v_j · ∇_y G(x − y_j)."""
    return Strengths(dipoles=v)


def charges_and_dipoles(q: ArrayLike, v: ArrayLike) -> Strengths:
    """A charge and a dipole at each source, summed in one pass."""
    return Strengths(charges=q, dipoles=v)


def stresslets(g: ArrayLike, normals: ArrayLike) -> Strengths:
    """The double layer of `Stokes` or `Elasticity`: densities g and real normals, N × Dim each."""
    return Strengths(stresslets=g, normals=normals)


def stokeslets_and_stresslets(f: ArrayLike, g: ArrayLike, normals: ArrayLike) -> Strengths:
    """A force and a stresslet at each source, summed in one pass."""
    return Strengths(charges=f, stresslets=g, normals=normals)


def rotlets(t: ArrayLike) -> Strengths:
    """Torques for `Stokes` or `Elasticity`: N of them in 2D, and N × 3 in 3D."""
    return Strengths(rotlets=t)


def stokeslets_and_rotlets(f: ArrayLike, t: ArrayLike) -> Strengths:
    """A force and a torque at each source, summed in one pass."""
    return Strengths(charges=f, rotlets=t)
