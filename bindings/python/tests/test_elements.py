"""Triangles and segments as sources."""

import pickle

import numpy as np
import pytest

import fmm


def ellipse(count: int = 3000) -> fmm.Segments:
    angles = 2 * np.pi * np.arange(count) / count
    corners = np.column_stack([2 * np.cos(angles), np.sin(angles)])
    return fmm.Segments(corners, np.roll(corners, -1, axis=0))


def tetrahedron() -> fmm.Triangles:
    return fmm.Triangles(np.vstack([np.zeros(3), np.eye(3)]),
                         [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]])


def test_winding_numbers_of_a_curve() -> None:
    curve = ellipse()
    layer = fmm.Evaluator(fmm.Laplace(), curve, tolerance=1e-9)
    report = fmm.Report()
    assert np.allclose(layer(fmm.dipoles(curve.normals()), report=report), -0.5, 0, 1e-8)
    assert report.method == fmm.Method.multipole
    layer.update_points(curve, [[1, 0.5], [3, 0]])
    twin = pickle.loads(pickle.dumps(layer))
    assert np.allclose(twin(fmm.dipoles(curve.normals())), [-1, 0], 0, 1e-9)


def test_a_circle_of_charge_takes_several_complex_sides() -> None:
    angles = np.linspace(0, 2 * np.pi, 2001)
    corners = 2 * np.column_stack([np.cos(angles), np.sin(angles)])
    circle = fmm.Segments(corners[:-1], corners[1:])
    layer = fmm.Evaluator(fmm.Laplace(), circle, [[0.3, 0.1]])
    densities = np.outer(np.ones(len(circle)), [1, 2j])
    assert np.allclose(layer @ densities, -2 * np.log(2) * densities[:1], 1e-5, 0)


def test_winding_numbers_of_a_tetrahedron() -> None:
    solid = tetrahedron()
    assert np.allclose(solid.areas(), [0.5, 0.5, 0.5, 0.75**0.5])
    targets = [[0.1, 0.1, 1e-9], [0.1, 0.1, 0], [0.1, 0.1, -1e-9], [0, 0, 0]]
    layer = fmm.Evaluator(fmm.Laplace(), solid, targets, 1e-10)
    assert np.allclose(-layer(fmm.dipoles(solid.normals())), [1, 0.5, 0, 0.125], 0, 1e-10)
    assert np.allclose(fmm.direct(fmm.Laplace(), solid, fmm.dipoles(solid.normals())), -0.5)
    with pytest.raises(ValueError, match="target 3 lies on an edge or a vertex"):
        layer.gradient(np.ones(4))


def test_bad_elements_are_named() -> None:
    with pytest.raises(ValueError, match="corner 1 of face 0 has the index 4294967296"):
        fmm.Triangles(np.eye(3), [[0, 2**32, 2]])
    with pytest.raises(ValueError, match="integers"):
        fmm.Triangles(np.eye(3), [[0.0, 1.0, 2.0]])
    with pytest.raises(ValueError, match="ends: coordinate 1 of point 0"):
        fmm.Segments([[0, 0]], [[0, np.nan]])
    with pytest.raises(ValueError, match="lattice"):
        fmm.Evaluator(fmm.Laplace(), ellipse(), lattice=np.eye(2))
    with pytest.raises(ValueError, match="3D"):
        fmm.Evaluator(fmm.Laplace(), ellipse()).update_points(tetrahedron())
    with pytest.raises(ValueError, match="read-only"):
        ellipse().normals()[0] = 0
