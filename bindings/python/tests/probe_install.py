"""Tries an installed package that has only laplace_2d. An argument is its instruction set."""

import re
import subprocess
import sys
from importlib.metadata import metadata, requires
from pathlib import Path

import numpy as np

import fmm

package = Path(fmm.__file__).parent
assert package.is_relative_to(sys.prefix)
assert (package / "py.typed").exists() and (package / "__init__.pyi").exists()
about = metadata("pyramid-fmm")
assert about["Version"] == fmm.__version__ and requires("pyramid-fmm")[0].startswith("numpy")
assert about["License"] == "MIT" and about.get_all("Classifier") and about["Description"]

# An empty or relative entry would load libraries from the current directory.
dynamic = subprocess.check_output(["readelf", "--dynamic", package / "libfmm_c.so"], text=True)
for path in re.findall(r"\(R(?:UN)?PATH\).*\[(.*)\]", dynamic):
    assert all(entry.startswith("/") for entry in path.split(":")), path

x = np.random.default_rng(1).random((2000, 2))
q = np.zeros(len(x))
q[0] = 1
laplace = fmm.Evaluator(fmm.Laplace(), x)
exact = -np.log(np.linalg.norm(x[1:] - x[0], axis=1)) / (2 * np.pi)
assert np.linalg.norm(laplace(q)[1:] - exact) <= 1e-6 * np.linalg.norm(exact)
assert laplace.stats().far_pairs > 0
assert sys.argv[1:] in ([], [laplace.stats().instruction_set]), laplace.stats()

try:
    fmm.Evaluator(fmm.Stokes(), x)
except NotImplementedError as error:
    assert "Stokes in 2D was left out" in str(error)
else:
    sys.exit("a kernel that was left out gave no error")
