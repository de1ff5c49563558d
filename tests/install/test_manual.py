import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ecgd.cli.main import COMMANDS, main

GENERATOR = Path(__file__).parents[2] / "packaging" / "manual.py"
OPTION = re.compile(r"(?<![\w-])--[a-z][a-z-]*")


@pytest.fixture(scope="module")
def page():
    return subprocess.check_output([sys.executable, GENERATOR], text=True)


@pytest.mark.parametrize("command", COMMANDS)
def test_it_has_every_option_that_help_shows(page, command, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "1000")
    section = re.split(r"\n\.S[SH] ", page.split(f"\n.SS {command}\n")[1])[0].replace("\\-", "-")
    for step in ["", *re.findall(r"\\fB\\&(\S+)\\fR\n\.RS", section)]:
        with pytest.raises(SystemExit):
            main([command, *step.split(), "--help"])
    assert set(OPTION.findall(section)) == set(OPTION.findall(capsys.readouterr().out)) - {"--help"}


@pytest.mark.skipif(not shutil.which("groff"), reason="groff is not installed")
def test_it_is_typeset_without_a_warning(page):
    result = subprocess.run(["groff", "-man", "-Tutf8", "-ww", "-z"], input=page, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
