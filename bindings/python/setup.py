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
from setuptools.command.sdist import sdist

try:
    from setuptools.command.bdist_wheel import bdist_wheel
except ImportError:  # before setuptools 70.1
    from wheel.bdist_wheel import bdist_wheel

HERE = Path(__file__).resolve().parent
# A source distribution carries these parts of the checkout in its folder cpp.
CARRIED = ["CMakeLists.txt", "LICENSE", "README.md", "bindings/c", "cmake", "docs", "include"]
ROOT = HERE / "cpp" if (HERE / "cpp").is_dir() else HERE.parent.parent
BYTES_PER_COMPILER = 4 << 30


def project_version() -> str:
    project = ROOT / "CMakeLists.txt"
    found = project.exists() and re.search(r"project\(fmm VERSION ([\d.]+)", project.read_text())
    if not found:
        raise SystemExit("fmm: the C++ sources are missing; build in a whole checkout, or from "
                         "the source distribution")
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
        # A library that is built for installing has empty entries in its RUNPATH, as room for the
        # final one. They make the loader search the current directory.
        left_out.append("-DFMM_INSTALL=OFF")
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


class SourcesWithLibrary(sdist):  # type: ignore[misc]
    def make_release_tree(self, base_dir: str, files: list[str]) -> None:
        super().make_release_tree(base_dir, files)
        for part in CARRIED:
            destination = Path(base_dir, "cpp", part)
            destination.parent.mkdir(parents=True, exist_ok=True)
            if (ROOT / part).is_dir():
                shutil.copytree(ROOT / part, destination)
            else:
                shutil.copy(ROOT / part, destination)


class WheelForAnyPython(bdist_wheel):  # type: ignore[misc]
    """The library uses nothing of Python's, so one wheel serves all its versions."""

    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


setup(
    version=project_version(),
    license="MIT",
    ext_modules=[Extension("fmm.libfmm_c", sources=[])],
    cmdclass={"build_ext": BuildLibrary, "bdist_wheel": WheelForAnyPython,
              "sdist": SourcesWithLibrary},
)
