"""Whether the hot loops are vectorised, from their disassembly, and what that gains."""

import ast
import importlib.util
import platform
import re
import subprocess
import sysconfig
import tempfile
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension

from ecgd._core import stream as shipped
from ecgd.analysis.stream import open_stream
from ecgd.source import Source
from tests.benchmarks.measuring import Figure, best_cpu_s
from tests.benchmarks.signals import BOARD, resting

HOT_LOOPS = {
    "stream": {
        "stream.filters.apply_across_leads": "filters",
        "stream.filters.apply_to_one_lead": "filters on one lead",
        "stream.mains.fit_hum": "hum fit",
        "stream.mains.subtract_tone": "hum removal",
        "stream.filters.resample": "resampling",
        "stream.quality.track_noise": "noise",
        "stream.pan_tompkins.find_peaks": "Pan-Tompkins",
        "stream.shapes.match_shape": "shape matching",
        "stream.network.shape_odds": "network layers",
    },
    "templates": {"templates.shape.align": "beat templates"},
    "median": {
        "median.stack.cut_rows": "reading beats",
        "median.align.misfit": "aligning beats",
        "median.middle.take_median": "the median beat",
    },
    "delineate": {"common.convolution.convolve": "wave bounds"},
    "fibrillation": {"common.convolution.convolve": "the VF network"},
}
# Floating-point arithmetic on a whole register, and on one number.
INSTRUCTIONS = {
    "x86_64": (r"\tv?(?:add|sub|mul|div|min|max)p[sd] ", r"\tv?(?:add|sub|mul|div|min|max)s[sd] "),
    "aarch64": (r"\tf(?:add|sub|mul|div|min|max|cm)\w*\tv\d", r"\tf(?:add|sub|mul|div|min|max|cm)\w*\t[sd]\d"),
}
SCALAR_FLAGS = ["-DECGD_SCALAR", "-fno-tree-vectorize"]


def build_setting(name):
    """Importing setup.py would run it."""
    assignments = (node for node in ast.parse(Path("setup.py").read_text()).body if isinstance(node, ast.Assign))
    return next(ast.literal_eval(node.value) for node in assignments if node.targets[0].id == name)


def generated_c(module):
    extension, directives = Extension(f"ecgd._core.{module}", [f"cext/{module}.pyx"]), build_setting("DIRECTIVES")
    (extension,) = cythonize(
        extension, include_path=["cext"], build_dir="build/cython", compiler_directives=directives, quiet=True
    )
    return Path(extension.sources[0]).resolve()


def compile_c(compiler, source, target, *flags):
    shipped_flags = [*sysconfig.get_config_var("CFLAGS").split(), *build_setting("COMPILER_FLAGS"), "-fPIC", "-w"]
    portable = [flag for flag in shipped_flags if not flag.startswith(("-m", "-fcf-protection"))]
    subprocess.run(
        [compiler, *portable, f"-I{sysconfig.get_path('include')}", *flags, source, "-o", target], check=True
    )


def symbol_of(function):
    """Cython's C name for `package.file.function`."""
    *home, name = function.split(".")
    return "_".join(["__pyx_f", *(f"{len(part)}{part}" for part in home), name])


def disassemble(machine, module, folder):
    """Compiles only the hot functions, each on its own with what it inlines. Gives their instructions by name."""
    source = generated_c(module)
    symbols = {name: symbol_of(name) for name in HOT_LOOPS[module]}
    kept = ", ".join(symbols.values())
    (folder / "hot.c").write_text(f'#include "{source}"\n__attribute__((externally_visible)) void *hot[] = {{{kept}}};')
    prefix = f"{machine}-linux-gnu-"
    compile_c(f"{prefix}gcc", folder / "hot.c", folder / "hot.o", "-c", "-fwhole-program", f"-I{folder}")
    listing = subprocess.run([f"{prefix}objdump", "-d", folder / "hot.o"], capture_output=True, text=True, check=True)
    functions = re.findall(r"<(\w+)[^>]*>:\n(.*?)(?:\n\n|\Z)", listing.stdout, re.DOTALL)
    return {name: "".join(code for found, code in functions if found == symbol) for name, symbol in symbols.items()}


def instructions():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for machine, patterns in INSTRUCTIONS.items():
            # Debian's Python.h asks for a header by machine. The two are alike in all that these loops use.
            (folder / f"{machine}-linux-gnu").symlink_to(f"/usr/include/{platform.machine()}-linux-gnu")
            for module, loops in HOT_LOOPS.items():
                for function, code in disassemble(machine, module, folder).items():
                    vector, scalar = (len(re.findall(pattern, code)) for pattern in patterns)
                    yield Figure(f"{machine}: {loops[function]}, beside {scalar} scalar", vector, "vector", least=1)


def gain_over_scalar():
    with tempfile.TemporaryDirectory() as folder:
        compile_c("gcc", generated_c("stream"), f"{folder}/stream.so", "-shared", *SCALAR_FLAGS)
        specification = importlib.util.spec_from_file_location("scalar.stream", f"{folder}/stream.so")
        scalar = importlib.util.module_from_spec(specification)
        specification.loader.exec_module(scalar)

    def detect(module, source, samples_mv):
        with mock.patch("ecgd.analysis.stream.Stream", module.Stream):
            return open_stream(source).detect_all(samples_mv)[0][:, 0]

    ecg = resting(600)
    for name, source, samples_mv in (
        ("12 leads", BOARD, ecg.samples_mv),
        ("one lead", Source(BOARD.rate_hz, ("II",)), ecg.samples_mv[:, 1:2].copy()),
    ):
        jobs = [partial(detect, module, source, samples_mv) for module in (shipped, scalar)]
        np.testing.assert_allclose(jobs[0](), jobs[1](), atol=1e-4)
        vector_s, scalar_s = best_cpu_s(jobs, 5)
        yield Figure(f"filters and detector on {name}, over a scalar build", scalar_s / vector_s, "x", least=1)
