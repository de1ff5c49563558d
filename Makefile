# `make help` lists the targets. Each installs what it lacks: Debian packages with apt, Python ones into $(VENV).

PYTHON ?= python3
VENV ?= .venv
ECGD_DATA ?= ../shared/data
export ECGD_DATA

BUILD_PACKAGES := gcc libc6-dev python3-dev python3-venv
TEST_PACKAGES := alsa-utils chromium fonts-dejavu-core git groff-base libsystemd-dev mosquitto openssl pkg-config poppler-utils prometheus systemd
CORE_SOURCES := setup.py pyproject.toml $(wildcard cext/*.pyx cext/*/*.px[di])

.PHONY: help demo test lint venv clean

help:  ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' $(MAKEFILE_LIST) | expand -t 16

demo: $(VENV)/installed  ## Watch a simulated ward, here and in a browser; DEMO="--scenario tour" adds flags
	$(VENV)/bin/ecgd demo $(DEMO)

test: lint  ## Lint, check the types and run the tests
	$(VENV)/bin/pytest -n 3 --dist loadfile
	$(MAKE) test-old-paho

lint: venv node_modules/.package-lock.json
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	PATH="$(abspath $(VENV))/bin:$$PATH" cython-lint $(wildcard cext/*.pyx cext/*/*.px[di])
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports --no-cache
	npm run --silent lint

venv: $(VENV)/installed-for-tests

$(VENV)/bin/pip:
	packaging/need $(BUILD_PACKAGES)
	@tools/with-progress "Making a Python environment in $(VENV)" $(PYTHON) -m venv $(VENV)

$(VENV)/installed: $(CORE_SOURCES) | $(VENV)/bin/pip
	@tools/with-progress "Installing the packages and compiling the core, which takes a few minutes" \
		$(VENV)/bin/pip install --verbose --editable '.[all]'
	touch $@

$(VENV)/installed-for-tests: $(CORE_SOURCES) | $(VENV)/bin/pip
	packaging/need $(TEST_PACKAGES)
	@tools/with-progress "Installing the packages for the tests and compiling the core" \
		$(VENV)/bin/pip install --verbose --editable '.[test]'
	touch $@ $(VENV)/installed

node_modules/.package-lock.json: package-lock.json
	command -v npm >/dev/null || packaging/need nodejs npm
	npm ci --silent --no-audit --no-fund --ignore-scripts

clean:  ## Remove the venv and all that was built
	rm -rf $(VENV) node_modules build dist *.egg-info ecgd/_core/*.so

include $(wildcard packaging/*.mk tests/*.mk tests/*/*.mk tools/*.mk tools/*/*.mk)
