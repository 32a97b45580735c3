"""Prints what the examples must, from a direct sum."""

import numpy as np

i = np.arange(20000)
x = np.stack([np.cos(0.01 * i), np.sin(0.01 * i), 0.001 * i], axis=1)
d = x[0] - x[1:]
r = np.linalg.norm(d, axis=1)
weight = 1 / (4 * np.pi * len(x))
print(f"u = {weight * np.sum(1 / r):.6f}, du/dz = {-weight * np.sum(d[:, 2] / r**3):.6f}")
