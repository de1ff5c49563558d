# The Debian package, and the tests of it that are too slow for `make test`. See docs/install.md.

ROOTS := build/roots
AS_ROOT := $(if $(filter 0,$(shell id -u)),,sudo --preserve-env=MIRROR)
NATIVE_ARCH := $(shell dpkg --print-architecture 2>/dev/null)
DEB_ARCH ?= $(NATIVE_ARCH)
BUILD_DEPENDS = $(shell sed -n '/^Build-Depends:/,/^[A-Z]/s/^ \(py[a-z0-9-]*\).*/\1/p' packaging/debian/control)
RUNTIME_PACKAGES := python3,python3-numpy,python3-paho-mqtt,python3-serial
CROSS_COMPILER_arm64 := gcc-aarch64-linux-gnu
CROSS_COMPILER_armhf := gcc-arm-linux-gnueabihf

.PHONY: deb deb-tools deb-native deb-arm64 deb-armhf test-boot test-arm test-arm64 test-armhf

deb: deb-$(if $(filter $(NATIVE_ARCH),$(DEB_ARCH)),native,$(DEB_ARCH))  ## Build the Debian package; DEB_ARCH=arm64 or armhf cross-compiles

deb-tools:
	packaging/need build-essential debhelper dh-python lintian python3-build python3-venv $(BUILD_DEPENDS)

deb-native: deb-tools
	packaging/build-deb

deb-arm64 deb-armhf: deb-%: deb-tools $(ROOTS)/%
	packaging/need $(CROSS_COMPILER_$*) libc6-dev-$*-cross
	packaging/build-deb $* $(ROOTS)/$*

# Only unpacked, so nothing in them has to run, and they need neither root nor binfmt_misc.
$(ROOTS)/arm64 $(ROOTS)/armhf: $(ROOTS)/%:
	packaging/need mmdebstrap
	packaging/make-root $@ --variant=extract --mode=$(if $(AS_ROOT),chrootless,root) --arch=$* \
		--include=$(RUNTIME_PACKAGES),libpython3-dev,python3-scipy,python3-hypothesis,python3-pytest,python3-pytest-timeout

# The root is made anew each time, and holds no Python but what the package's own dependencies bring.
test-boot: venv deb-native  ## Install the package in a container, boot it, and break it
	packaging/need mmdebstrap systemd-container
	mkdir -p $(ROOTS)
	$(AS_ROOT) packaging/make-root $(ROOTS)/boot.tar --variant=apt \
		--hook-dir=/usr/share/mmdebstrap/hooks/file-mirror-automount \
		--include=systemd-sysv,udev,mosquitto,mosquitto-clients --include="$$(realpath dist/ecgd_*_$(NATIVE_ARCH).deb)"
	$(AS_ROOT) $(VENV)/bin/python -B -m pytest -p no:cacheprovider --verbose tests/boot/test_boot.py

test-arm: test-arm64 test-armhf  ## Cross-compile the package and run the core's tests on it under qemu

test-arm64 test-armhf: test-%: deb-%
	packaging/need qemu-user
	packaging/test-arm $* $(ROOTS)/$*
