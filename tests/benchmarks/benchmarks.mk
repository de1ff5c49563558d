# make bench [BENCH="analyzer engine"] and make soak [SOAK="growth"]; see docs/performance.md.
# The disassembly is read for x86-64 and arm64, whichever of the two this machine is.
CROSS_COMPILER = $(if $(filter x86_64,$(shell uname -m)),gcc-aarch64-linux-gnu libc6-dev-arm64-cross,\
	gcc-x86-64-linux-gnu libc6-dev-amd64-cross)
SOAK ?= growth week day

.PHONY: bench soak
bench: $(VENV)/installed-for-bench  ## Measure speed, memory and delay beside the peers and the targets
	$(VENV)/bin/python -m tests.benchmarks $(BENCH)

soak: venv  ## Look for growth and drift over a week of signal
	$(VENV)/bin/python -m tests.benchmarks $(SOAK)
	$(VENV)/bin/pytest -q tests/test_long_runs.py

$(VENV)/installed-for-bench: $(VENV)/installed-for-tests
	packaging/need $(CROSS_COMPILER)
	$(VENV)/bin/pip install --quiet --editable '.[bench]'
	touch $@
