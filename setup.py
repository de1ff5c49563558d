"""Builds each Cython source in cext/ into a module of ecgd._core. The rest is in pyproject.toml."""

from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.sdist import sdist

# An sdist carries the generated C here and is built from it, so that it needs no Cython 3, which Debian 12 lacks.
# After changing a Cython source in an unpacked sdist, delete this folder.
GENERATED = Path("cext/generated")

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


def extension(source: Path) -> Extension:
    return Extension(f"ecgd._core.{source.stem}", [str(source)], extra_compile_args=COMPILER_FLAGS)


def extensions() -> list[Extension]:
    if GENERATED.is_dir():
        return [extension(source) for source in sorted(GENERATED.glob("*.c"))]
    from Cython.Build import cythonize

    modules = [extension(source) for source in sorted(Path("cext").glob("*.pyx"))]
    return cythonize(modules, include_path=["cext"], build_dir="build/cython", compiler_directives=DIRECTIVES)


class SdistWithC(sdist):
    def make_release_tree(self, base_dir: str, files: list[str]) -> None:
        super().make_release_tree(base_dir, files)
        self.mkpath(str(base_dir / GENERATED))
        for module in self.distribution.ext_modules:
            self.copy_file(module.sources[0], str(base_dir / GENERATED))


setup(ext_modules=extensions(), cmdclass={"sdist": SdistWithC})
