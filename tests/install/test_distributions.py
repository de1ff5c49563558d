"""A wheel, an sdist and a git URL each give a working ecgd that owes nothing to the checkout."""

import importlib.metadata
import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from packaging.requirements import Requirement

from ecgd import __version__
from ecgd.simulator.patient import simulate
from ecgd.simulator.segment import Segment

PROJECT = Path(__file__).parents[2]
OFFLINE = ["--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]

pytestmark = [
    pytest.mark.skipif(not (PROJECT / ".git").exists(), reason="this is not a git checkout"),
    pytest.mark.timeout(1800),
]


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def pip(tmp_path_factory):
    objects = tmp_path_factory.mktemp("objects")
    environment = os.environ | {"CC": f"sh {Path(__file__).with_name('quick_cc.sh')}", "OBJECT_CACHE": str(objects)}
    return lambda *words: run(sys.executable, "-m", "pip", *words, *OFFLINE, env=environment, cwd=objects)


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The checkout as it would be committed now."""
    folder = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=PROJECT).split("\0"):
        if (PROJECT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(PROJECT / name, folder / name)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for words in (["init"], ["add", "--all"], ["commit", "--message=Snapshot"]):
        run(*git, *words, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def sdist(repository):
    # This only saves time: Cython makes again whatever is out of date. The git URL starts from nothing.
    if (PROJECT / "build/cython").is_dir():
        shutil.copytree(PROJECT / "build/cython", repository / "build/cython")
    run(sys.executable, "-m", "build", "--sdist", "--no-isolation", cwd=repository)
    return repository / f"dist/ecgd-{__version__}.tar.gz"


@pytest.fixture(scope="module")
def wheel(pip, sdist):
    pip("wheel", sdist, "--wheel-dir", sdist.parent)
    return next(sdist.parent.glob("*.whl"))


@pytest.fixture(scope="module")
def git_url(repository):
    return f"git+{repository.as_uri()}"


@pytest.fixture(scope="module")
def dependencies(tmp_path_factory):
    """A folder with the packages that pyproject.toml requires, and no others."""
    folder = tmp_path_factory.mktemp("dependencies")
    for requirement in tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]["dependencies"]:
        distribution = importlib.metadata.distribution(Requirement(requirement).name)
        for top in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
            (folder / top).symlink_to(distribution.locate_file(top))
    return folder


def package_files(root):
    files = (path for path in (root / "ecgd").rglob("*") if path.is_file() and path.suffix not in (".pyc", ".so"))
    return {path.relative_to(root) for path in files}


@pytest.mark.parametrize("route", ["sdist", "wheel", "git_url"])
def test_it_gives_a_working_ecgd(route, request, pip, repository, dependencies, tmp_path):
    site = tmp_path / "site"
    pip("install", "--no-compile", "--target", site, request.getfixturevalue(route))
    assert package_files(site) == package_files(repository)
    compiled = {path.name.partition(".")[0] for path in site.glob("ecgd/_core/*.so")}
    assert compiled == {path.stem for path in repository.glob("cext/*.pyx")}

    def ecgd(*words):
        # -S hides this environment's packages, the checkout among them.
        path = os.pathsep.join(map(str, (site, dependencies)))
        return run(sys.executable, "-S", site / "bin/ecgd", *words, env=os.environ | {"PYTHONPATH": path}, cwd=tmp_path)

    assert ecgd("--version") == f"ecgd {__version__}\n"
    (tmp_path / "ecgd.toml").write_text('device_id = "bed-7"\n')
    assert 'device_id = "bed-7"' in ecgd("check", "--offline", "--config", "ecgd.toml")
    signal_mv = simulate(Segment(seconds=12, bpm=72), rate_hz=500).lead("II")
    np.savetxt(tmp_path / "patient.csv", signal_mv, fmt="%.4f", header="II", comments="")
    vitals = ecgd("analyze", "patient.csv", "--rate=500", "--gain=1", "--jsonl", "--topics=vitals").splitlines()
    assert json.loads(vitals[-1])["payload"]["hr_bpm"] == pytest.approx(72, abs=3)
