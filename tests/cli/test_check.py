import tomllib

import pytest
import serial

from ecgd.cli.main import main
from ecgd.frontends import port
from tests.support.bed import Bed, ecgd
from tests.support.broker import Broker
from tests.support.network import make_certificate


@pytest.fixture
def bed(tmp_path):
    with Bed(tmp_path, speed=1) as bed:
        yield bed


@pytest.fixture
def complaint(bed, capsys):
    def complaint(*assignments, status=1):
        assert main(["check", "--config", str(bed.config), *(f"--set={each}" for each in assignments)]) == status
        (line,) = capsys.readouterr().err.splitlines()
        return line

    return complaint


def test_a_good_bed_passes_and_what_is_printed_is_a_settings_file(bed):
    result = bed.ask("check")
    assert (result.returncode, result.stderr) == (0, "")
    assert all(f"# {part} ok" in result.stdout for part in ("port", "broker", "storage"))
    assert tomllib.loads(result.stdout)["serial"]["baud"] == 115200
    assert not bed.storage.exists()


def test_offline_touches_neither_port_nor_broker(bed):
    bed.board.unplug()
    bed.relay.cut()
    assert main(["check", "--config", str(bed.config), "--offline"]) == 0


def test_a_missing_port(bed, complaint):
    bed.board.unplug()
    assert complaint().startswith(f"ecgd: port: {bed.board.path} is missing")


def test_a_port_and_a_folder_without_permission(bed):
    bed.board.path.chmod(0)
    bed.storage.mkdir(mode=0o500)
    of_port, of_storage = bed.ask("check").stderr.splitlines()
    assert "no permission to open" in of_port and "this user cannot write" in of_storage


def test_a_serial_console(bed, complaint, monkeypatch, tmp_path):
    (tmp_path / "active").write_text(f"tty1 {bed.board.path.resolve().name}\n")
    monkeypatch.setattr(port, "ACTIVE_CONSOLES", tmp_path / "active")
    assert "is the serial console" in complaint()


def test_a_busy_port(bed, complaint):
    with serial.Serial(str(bed.board.path), exclusive=True):
        assert "is busy" in complaint()


def test_a_broker_that_is_not_there(bed, complaint):
    bed.broker.stop()
    assert "nothing listens at" in complaint(f"mqtt.port={bed.broker.port}")


def test_a_refused_login(complaint, tmp_path):
    with Broker(tmp_path, "allow_anonymous false") as broker:
        assert "refused a login" in complaint(f"mqtt.port={broker.port}")


def test_a_bad_certificate(complaint, tmp_path):
    make_certificate(tmp_path, "self")
    with Broker(tmp_path, f"certfile {tmp_path}/self.crt\nkeyfile {tmp_path}/self.key") as broker:
        assert "bad certificate" in complaint(f"mqtt.port={broker.port}", "mqtt.tls=true")


def test_a_password_file_that_is_missing_is_a_wrong_setting(complaint, tmp_path):
    assert "password file" in complaint("mqtt.username=a", f"mqtt.password_file={tmp_path}/absent", status=78)


@pytest.mark.parametrize(
    ("locale", "shown"),
    [("LC_ALL=C PYTHONUTF8=0 PYTHONCOERCECLOCALE=0", "Zoë"), ("PYTHONIOENCODING=koi8-r", r"Zo\xeb")],
)
def test_accents_in_values_file_names_and_arguments_pass_in_any_locale(tmp_path, locale, shown):
    (tmp_path / "Zoë").write_text("secret")
    config = tmp_path / "Zoë.toml"
    config.write_text(f'[mqtt]\nusername = "Zoë"\npassword_file = "{tmp_path}/Zoë"', encoding="utf-8")
    result = ecgd("check", "--offline", "--config", config, "--set", "device_id=Zoë", prefix=["env", *locale.split()])
    assert (result.returncode, result.stderr) == (0, "")
    assert f'username = "{shown}"' in result.stdout and f'device_id = "{shown}"' in result.stdout
