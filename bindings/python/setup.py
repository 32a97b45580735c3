"""Builds the C library with CMake, and puts it into the package.

CMAKE_ARGS adds arguments for CMake, and CMAKE_BUILD_PARALLEL_LEVEL sets the number of compilers.
"""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

try:
    from setuptools.command.bdist_wheel import bdist_wheel
except ImportError:  # before setuptools 70.1
    from wheel.bdist_wheel import bdist_wheel

ROOT = Path(__file__).resolve().parent.parent.parent
BYTES_PER_COMPILER = 4 << 30


def project_version() -> str:
    project = ROOT / "CMakeLists.txt"
    found = project.exists() and re.search(r"project\(fmm VERSION ([\d.]+)", project.read_text())
    if not found:
        raise SystemExit("fmm: this package builds only inside a whole checkout of fmm")
    return found[1]


def compiler_count() -> int:
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min(cores or 1, memory // BYTES_PER_COMPILER))


def cmake(*arguments: str) -> None:
    if shutil.which("cmake") is None:
        raise SystemExit("fmm needs CMake 3.21 or later (Debian: cmake).")
    if subprocess.run(["cmake", *arguments]).returncode != 0:
        raise SystemExit("fmm: the C library could not be built; CMake names the cause above")


class BuildLibrary(build_ext):  # type: ignore[misc]
    def get_ext_filename(self, name: str) -> str:
        return os.path.join(*name.split(".")) + ".so"

    def build_extension(self, extension: Extension) -> None:
        left_out = [f"-DFMM_BUILD_{part}=OFF" for part in ("TESTS", "BENCH", "EXAMPLES")]
        jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or str(compiler_count())
        # A new folder, so that no choice of an earlier build is remembered.
        with tempfile.TemporaryDirectory() as folder:
            cmake("-S", str(ROOT), "-B", folder, "-DFMM_BUILD_C=ON", *left_out,
                  *shlex.split(os.environ.get("CMAKE_ARGS", "")))
            cmake("--build", folder, "--target", "fmm_c", "--parallel", jobs)
            built = next(Path(folder, "bindings", "c").glob("libfmm_c.*"))
            library = Path(self.get_ext_fullpath(extension.name))
            library.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(built, library)


class WheelForAnyPython(bdist_wheel):  # type: ignore[misc]
    """The library uses nothing of Python's, so one wheel serves all its versions."""

    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


setup(
    version=project_version(),
    ext_modules=[Extension("fmm.libfmm_c", sources=[])],
    cmdclass={"build_ext": BuildLibrary, "bdist_wheel": WheelForAnyPython},
)
