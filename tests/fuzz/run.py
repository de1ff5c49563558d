"""Runs one target under atheris: `python -m tests.fuzz.run TARGET FOLDER [libFuzzer's flags]`. See fuzz.mk."""

import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["ecgd"]):
    from tests.fuzz.targets import TARGETS

name, folder, *flags = sys.argv[1:]
target = TARGETS[name]
corpus, words = Path(folder, name), Path(folder, f"{name}.dict")
corpus.mkdir(parents=True, exist_ok=True)
for number, seed in enumerate(target.seeds):
    (corpus / f"seed-{number}").write_bytes(seed)
words.write_text("".join('"' + "".join(f"\\x{byte:02x}" for byte in word) + '"\n' for word in target.words))
atheris.Setup([sys.argv[0], f"-dict={words}", f"-artifact_prefix={corpus}-", *flags, str(corpus)], target.check)
atheris.Fuzz()
