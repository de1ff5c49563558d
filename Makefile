# `make help` lists the targets. Each installs what it lacks: Debian packages with apt, Python ones into $(VENV).

PYTHON ?= python3
VENV ?= .venv
ECGD_DATA ?= ../shared/data
export ECGD_DATA

BUILD_PACKAGES := gcc libc6-dev python3-dev python3-venv
TEST_PACKAGES := alsa-utils git groff-base libsystemd-dev mosquitto openssl pkg-config poppler-utils systemd
CORE_SOURCES := setup.py pyproject.toml $(wildcard cext/*.pyx cext/*/*.px[di])

.PHONY: help demo test lint venv clean

help:  ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' $(MAKEFILE_LIST) | expand -t 16

demo: $(VENV)/installed  ## Watch a simulated patient; DEMO="--scenario tour" adds flags
	$(VENV)/bin/ecgd demo $(DEMO)

test: lint  ## Lint, check the types and run the tests
	$(VENV)/bin/pytest -n 3 --dist loadfile
	$(MAKE) test-old-paho

lint: venv
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	PATH="$(abspath $(VENV))/bin:$$PATH" cython-lint $(wildcard cext/*.pyx cext/*/*.px[di])
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports --no-cache

venv: $(VENV)/installed-for-tests

$(VENV)/bin/pip:
	packaging/need $(BUILD_PACKAGES)
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: $(CORE_SOURCES) | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet --editable '.[all]'
	touch $@

$(VENV)/installed-for-tests: $(CORE_SOURCES) | $(VENV)/bin/pip
	packaging/need $(TEST_PACKAGES)
	$(VENV)/bin/pip install --quiet --editable '.[test]'
	touch $@ $(VENV)/installed

clean:  ## Remove the venv and all that was built
	rm -rf $(VENV) build dist *.egg-info ecgd/_core/*.so

include $(wildcard packaging/*.mk tests/*.mk tests/*/*.mk tools/*.mk tools/*/*.mk)
