# The Debian packages, and the tests of them that are too slow for `make test`. See docs/install.md.

ROOTS := build/roots
AS_ROOT := $(if $(filter 0,$(shell id -u)),,sudo --preserve-env=MIRROR)
NATIVE_ARCH := $(shell dpkg --print-architecture 2>/dev/null)
NATIVE_RELEASE := $(shell . /etc/os-release 2>/dev/null && echo $$VERSION_CODENAME)
DEB_ARCH ?= $(NATIVE_ARCH)
DEB_RELEASE ?= $(NATIVE_RELEASE)
RELEASES := bookworm trixie
OTHER_RELEASES := $(filter-out $(NATIVE_RELEASE),$(RELEASES))
# Version 1.0.0, from which the boot tests upgrade. It builds on Debian 12 only.
FIRST_RELEASE := ebfe6d3
BUILD_TOOLS := build-essential debhelper dh-python lintian
BUILD_DEPENDS = $(shell sed -n '/^Build-Depends:/,/^[A-Z]/s/^ \(py[a-z0-9-]*\).*/\1/p' packaging/debian/control)
RUNTIME_PACKAGES := python3,python3-numpy,python3-paho-mqtt,python3-scipy,python3-serial
CROSS_COMPILER_arm64 := gcc-aarch64-linux-gnu
CROSS_COMPILER_armhf := gcc-arm-linux-gnueabihf
dist_of = dist$(if $(filter $(NATIVE_RELEASE),$1),,/$1)

.PHONY: deb deb-tools deb-arm64 deb-armhf test-boot test-arm test-arm64 test-armhf
.PHONY: deb-$(NATIVE_RELEASE) $(OTHER_RELEASES:%=deb-%) $(RELEASES:%=test-boot-%)

deb: deb-$(if $(filter $(NATIVE_ARCH),$(DEB_ARCH)),$(DEB_RELEASE),$(DEB_ARCH))  ## Build the Debian packages; DEB_RELEASE=trixie or DEB_ARCH=arm64 for another machine

deb-tools:
	packaging/need $(BUILD_TOOLS) python3-build python3-venv $(BUILD_DEPENDS)

deb-$(NATIVE_RELEASE): deb-tools
	packaging/build-deb dist

$(OTHER_RELEASES:%=deb-%): deb-%: deb-tools $(ROOTS)/build-%
	packaging/build-deb dist/$* $(NATIVE_ARCH) $(ROOTS)/build-$*

$(OTHER_RELEASES:%=$(ROOTS)/build-%): $(ROOTS)/build-%: packaging/debian/control
	packaging/need mmdebstrap systemd-container
	mkdir -p $(ROOTS)
	$(AS_ROOT) packaging/make-root $* $@ --variant=apt --include="$(BUILD_TOOLS) ccache $(BUILD_DEPENDS)"

deb-arm64 deb-armhf: deb-%: deb-tools $(ROOTS)/%
	$(if $(filter $(NATIVE_RELEASE),$(DEB_RELEASE)),,$(error cross-compiling for $(DEB_RELEASE) needs a machine that runs it))
	packaging/need $(CROSS_COMPILER_$*) libc6-dev-$*-cross
	packaging/build-deb dist $* $(ROOTS)/$*

# Only unpacked, so nothing in them has to run, and they need neither root nor binfmt_misc.
$(ROOTS)/arm64 $(ROOTS)/armhf: $(ROOTS)/%:
	packaging/need mmdebstrap
	packaging/make-root $(NATIVE_RELEASE) $@ --variant=extract --mode=$(if $(AS_ROOT),chrootless,root) --arch=$* \
		--include=$(RUNTIME_PACKAGES),libpython3-dev,python3-hypothesis,python3-pytest,python3-pytest-timeout

test-boot: $(RELEASES:%=test-boot-%)  ## Install the packages in containers of Debian 12 and 13, boot them, and break them

$(RELEASES:%=test-boot-%): test-boot-%: venv deb-% $(ROOTS)/boot-%.tar
	$(AS_ROOT) env BOOT_ROOT=$(ROOTS)/boot-$*.tar BOOT_PACKAGES=$(call dist_of,$*) \
		$(VENV)/bin/python -B -m pytest -p no:cacheprovider --verbose tests/boot/test_*.py

test-boot-$(NATIVE_RELEASE): $(if $(filter bookworm,$(NATIVE_RELEASE)),build/first-release/dist)

# It holds no Python, so that the packages' own dependencies must bring all that they need.
$(RELEASES:%=$(ROOTS)/boot-%.tar): $(ROOTS)/boot-%.tar:
	packaging/need mmdebstrap systemd-container
	mkdir -p $(ROOTS)
	$(AS_ROOT) packaging/make-root $* $@ --variant=apt --include=systemd-sysv,udev,mosquitto,mosquitto-clients

build/first-release/dist: | deb-tools
	rm -rf $(@D) && mkdir -p $(@D)
	git archive $(FIRST_RELEASE) | tar --extract --directory $(@D)
	cd $(@D) && CC="sh $(CURDIR)/tests/install/quick_cc.sh" OBJECT_CACHE=$$PWD packaging/build-deb

test-arm: test-arm64 test-armhf  ## Cross-compile the package and run the core's tests on it under qemu

test-arm64 test-armhf: test-%: deb-%
	packaging/need qemu-user
	packaging/test-arm $* $(ROOTS)/$*
