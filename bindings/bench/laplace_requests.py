"""Times each Laplace request on a finished plan, over the time of the values of charges.

The sources are the centroids of the triangles of an OBJ file, with their normals as dipoles.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import fmm

ROUNDS = 5


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mesh", type=Path)
    parser.add_argument("tolerances", type=float, nargs="*", default=[1e-3, 1e-6])
    arguments = parser.parse_args()
    lines = [line.split() for line in arguments.mesh.read_text().splitlines()]
    vertices = np.array([line[1:4] for line in lines if line[:1] == ["v"]], float)
    faces = [[int(word.split("/")[0]) - 1 for word in line[1:4]]
             for line in lines if line[:1] == ["f"]]
    a, b, c = vertices[faces].swapaxes(0, 1)
    v = np.cross(b - a, c - a) / 2
    q = np.linalg.norm(v, axis=1)
    for tolerance in arguments.tolerances:
        laplace = fmm.Evaluator(fmm.Laplace(), (a + b + c) / 3, tolerance=tolerance, threads=1)
        requests: dict[str, Callable[[], object]] = {
            "charges": lambda: laplace(q),
            "dipoles": lambda: laplace(fmm.dipoles(v)),
            "charges and dipoles": lambda: laplace(fmm.charges_and_dipoles(q, v)),
            "gradient of charges": lambda: laplace.gradient(q),
            "gradient of dipoles": lambda: laplace.gradient(fmm.dipoles(v)),
            "Hessian of charges": lambda: laplace.with_hessian(q)}
        best = np.min([[seconds(work) for work in requests.values()] for _ in range(ROUNDS)], 0)
        for name, taken in zip(requests, best):
            print(f"{tolerance:<8g}{name:24}{taken:8.4f} s{taken / best[0]:6.2f}")


if __name__ == "__main__":
    main()
