"""Builds each Cython source in cext/ into a module of ecgd._core. The rest is in pyproject.toml."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# No -march and no -ffast-math: the build must run on any processor of its kind, and NaN marks a lead that is off.
# Without fused multiply-adds, ARM and x86 decide alike on the same samples.
COMPILER_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
}

extensions = [
    Extension(f"ecgd._core.{source.stem}", [str(source)], extra_compile_args=COMPILER_FLAGS)
    for source in sorted(Path("cext").glob("*.pyx"))
]
setup(ext_modules=cythonize(extensions, build_dir="build/cython", compiler_directives=DIRECTIVES))
