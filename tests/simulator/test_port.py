import os
import select
import time
from contextlib import closing

import pytest

from ecgd.errors import InputError
from ecgd.simulator import port as port_module
from ecgd.simulator.port import FakePort


def test_bytes_pass_unchanged_both_ways_and_the_link_goes_at_the_end(tmp_path):
    link, everything = tmp_path / "port", bytes(range(256))
    with closing(FakePort(link)) as port, closing(link.open("r+b", buffering=0)) as host:
        port.send(everything)
        assert host.read(256) == everything
        host.write(everything)
        assert port.receive(30) == everything
    assert not link.is_symlink()


def test_a_full_terminal_neither_blocks_nor_hoards(monkeypatch):
    monkeypatch.setattr(port_module, "PATIENCE_S", 0.0)
    with closing(FakePort()) as port, closing(port.path.open("rb", buffering=0)) as host:
        for _ in range(100):
            port.send(bytes(100_000))
        received = 0
        while select.select([host], [], [], 0.2)[0]:
            received += len(host.read(65536))
            port.receive(0)
    assert 0 < received < 1_000_000


@pytest.mark.parametrize("kind", ["file", "folder", "link to a file", "dangling link", "another simulator"])
def test_what_is_not_its_own_left_over_link_is_kept(tmp_path, kind):
    link, precious = tmp_path / "port", tmp_path / "precious"
    precious.write_text("data")
    with closing(FakePort(link if kind == "another simulator" else None)):
        if kind == "file":
            link.write_text("data")
        elif kind == "folder":
            link.mkdir()
        elif "link" in kind:
            link.symlink_to(precious if kind == "link to a file" else tmp_path / "unplugged")
        before = link.lstat()
        with pytest.raises(InputError, match="exists"):
            FakePort(link)
        assert link.lstat().st_ino == before.st_ino


def test_a_killed_simulator_s_link_is_replaced_even_when_its_number_is_in_use_again(tmp_path):
    link = tmp_path / "port"
    with closing(FakePort()) as newcomer:
        for target in (newcomer.path.with_name("999999"), newcomer.path):
            link.symlink_to(target)
            os.utime(link, (0, time.time() - 60), follow_symlinks=False)
            with closing(FakePort(link)):
                assert link.readlink() != target


def test_a_file_that_took_the_link_s_place_is_left_at_the_end(tmp_path):
    link = tmp_path / "port"
    with closing(FakePort(link)):
        link.unlink()
        link.write_text("data")
    assert link.read_text() == "data"
