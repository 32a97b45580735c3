"""Points in, values out, for 10⁶ Laplace charges in a cube: from C++, C and Python in turn.

The argument is the folder of the programs from_cpp and from_c.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import fmm

N = 1_000_000
ROUNDS = 11
SAMPLES = 200

Array = NDArray[Any]


def from_python(x: Array, q: Array) -> tuple[float, Array]:
    fmm.Evaluator(fmm.Laplace(), x)(q)
    start = time.process_time()
    u = fmm.Evaluator(fmm.Laplace(), x)(q)
    return time.process_time() - start, u


def from_program(name: str, x: Array, q: Array) -> tuple[float, Array]:
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "input"), Path(folder, "output")
        np.append(x, q).tofile(given)
        seconds = subprocess.check_output([str(Path(sys.argv[1], name)), str(N), given, found])
        return float(seconds), np.fromfile(found)


def direct_sum(x: Array, q: Array, target: int) -> float:
    r = np.linalg.norm(x - x[target], axis=1)
    r[target] = np.inf
    return float(np.sum(q / r) / (4 * np.pi))


def main() -> None:
    rng = np.random.default_rng(1)
    x, q = rng.random((N, 3)), rng.uniform(-1, 1, N)
    exact = np.array([direct_sum(x, q, target) for target in range(SAMPLES)])
    seconds: dict[str, list[float]] = {"C++": [], "C": [], "Python": []}
    errors = {}
    for _ in range(ROUNDS):
        results = from_program("from_cpp", x, q), from_program("from_c", x, q), from_python(x, q)
        for language, (taken, u) in zip(seconds, results):
            seconds[language].append(taken)
            errors[language] = np.linalg.norm(u[:SAMPLES] - exact) / np.linalg.norm(exact)
    print(f"Processor time on one thread at tolerance 1e-6; medians of {ROUNDS} rounds")
    for language, times in seconds.items():
        ratio = np.median(np.divide(times, seconds["C++"]))
        print(f"{language:7}{np.median(times):.3f} s  {ratio:.3f} of C++  "
              f"error {errors[language]:.1e}")


if __name__ == "__main__":
    main()
