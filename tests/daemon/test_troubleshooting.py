import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_every_message_in_the_manual_is_one_that_ecgd_can_give():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "ecgd").rglob("*.py"))
    page = (ROOT / "docs" / "troubleshooting.md").read_text(encoding="utf-8").partition("## The journal")[0]
    messages = re.findall(r"`(.+?)`", " ".join(re.findall(r"(?m)^\| (`.+?) \|", page)))
    assert len(messages) > 30
    assert [message for message in messages if message not in source] == []
