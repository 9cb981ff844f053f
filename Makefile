# `make` builds the library and fills target/dropin with links to it. PROFILE=quick builds faster and runs slower.
# ARCH=aarch64 on another kind of machine builds for ARM, into target/dropin-aarch64.
PROFILE ?= release
PREFIX ?= /usr/local
CARGO ?= cargo
CFLAGS ?= -O2
export PROFILE

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
SONAME := libferrogl.so.0
LINKS := libGL.so libGL.so.1 libOpenGL.so libOpenGL.so.0 libGLX.so libGLX.so.0 libEGL.so libEGL.so.1 \
	libGLESv1_CM.so libGLESv1_CM.so.1 libGLESv2.so libGLESv2.so.2 libOSMesa.so libOSMesa.so.8 libOSMesa.so.6 libGLX_ferrogl.so.0
VENDOR_FILE := tools/package/90_ferrogl.json
C_OPTIONS = $(CFLAGS) -std=gnu11 -Wall -Wextra -Werror
ROOT = $(DESTDIR)$(PREFIX)
ARCH := $(shell uname -m)
TRIPLE := $(ARCH)-unknown-linux-gnu
DIST := ferrogl-$(VERSION)-$(ARCH)
CARGO_OUT := $(or $(CARGO_TARGET_DIR),target)
# The folder that gets dropin, vendor and the launcher.
OUT := target
PACKAGING_TOOLS := $(CURDIR)/target/packaging/bin
STRIP := strip

ifneq ($(ARCH),$(shell uname -m))
SUFFIX := -$(ARCH)
CC := $(ARCH)-linux-gnu-gcc
STRIP := $(ARCH)-linux-gnu-strip
CROSS := --target $(TRIPLE) --config 'target.$(TRIPLE).linker="$(CC)"'
# Where the machine's Rust has no standard library for ARCH, Debian's is unpacked under target/.
ifeq ($(wildcard $(shell rustc --print sysroot 2>/dev/null)/lib/rustlib/$(TRIPLE)),)
CROSS_RUST := target/rust-$(ARCH)/rustc
export RUSTC := $(CURDIR)/$(CROSS_RUST)
endif
endif
DROPIN := $(OUT)/dropin$(SUFFIX)
VENDOR := $(OUT)/vendor$(SUFFIX)
LAUNCHER := $(OUT)/ferrogl-run$(SUFFIX)

# What is handed to others is built with PORTABLE=1: zig then links it against the oldest glibc that Rust allows.
GLIBC := 2.17
ifdef PORTABLE
TOOLCHAIN := target/packaging/installed
BUILT := $(CARGO_OUT)/$(TRIPLE)/$(PROFILE)
BUILD := PATH="$(PACKAGING_TOOLS):$$PATH" $(CARGO) zigbuild --target $(TRIPLE).$(GLIBC)
TARGET_CC := "$(PACKAGING_TOOLS)/python" -m ziglang cc -target $(ARCH)-linux-gnu.$(GLIBC)
else
BUILT := $(CARGO_OUT)/$(if $(CROSS),$(TRIPLE)/)$(PROFILE)
BUILD := $(CARGO) build $(CROSS)
TARGET_CC := $(CC)
endif

.PHONY: all header demo culling test test-system test-valgrind test-python test-emulated test-emulated-backends bench \
	conformance install uninstall dist wheel wheel-files clean

INSTALL_STRIPPED := install -D -s --strip-program=$(STRIP) -m 755

# Renames a copy into place, so that a program that is running keeps the old file.
replace = cmp -s $(1) $(2) || { cp $(1) $(2).new && mv $(2).new $(2); }

all: $(BUILT)/ferrogl-run $(CROSS_RUST)
	$(BUILD) --locked --lib --profile $(PROFILE)
	@mkdir -p $(DROPIN)/python $(VENDOR)
	@$(call replace,$(BUILT)/libferrogl.so,$(DROPIN)/$(SONAME))
	@$(call replace,$(BUILT)/ferrogl-run,$(LAUNCHER))
	@for link in libferrogl.so $(LINKS); do ln -sf $(SONAME) $(DROPIN)/$$link; done
	@for link in $(SONAME) libGLX_ferrogl.so.0; do ln -sf ../dropin$(SUFFIX)/$(SONAME) $(VENDOR)/$$link; done
	@cp $(VENDOR_FILE) $(DROPIN) && cp $(VENDOR_FILE) $(VENDOR)
	@cp tools/package/sitecustomize.py $(DROPIN)/python

$(BUILT)/ferrogl-run: tools/ferrogl-run.c Cargo.toml $(TOOLCHAIN)
	@mkdir -p $(BUILT)
	$(TARGET_CC) $(C_OPTIONS) -DFERROGL_VERSION='"$(VERSION)"' $< -o $@ -ldl

target/rust-aarch64/rustc:
	tools/aarch64/toolchain $(@D)

# The loader and ldconfig know a library by its soname, not by the name of a link to it. This fills a folder with an
# empty library for each name, which needs libferrogl from that folder or the one above.
make_sonames = for name in $(LINKS); do \
	$(CC) -shared -nostdlib -s -x c /dev/null -x none -Wl,-soname,$$name,-rpath,'$$ORIGIN:$$ORIGIN/..',--no-as-needed \
		$(DROPIN)/$(SONAME) -o "$(1)/$$name" || exit; done

header: all
	cp "$$(ls -t $(BUILT)/build/ferrogl-*/out/ferrogl.h | head -n 1)" include/ferrogl.h

demo culling: all
	$(CC) $(C_OPTIONS) -Iinclude examples/$@.c -o target/$@ -Ltarget/dropin -Wl,-rpath,'$$ORIGIN/dropin' -lferrogl -lm
	target/$@ target/$@.png

test: all
	$(CARGO) test --locked

# Needs the Khronos headers, libglvnd, Xlib, XCB, Xvfb, libwayland, Weston and pkg-config: see .ci/run.
test-system: all
	$(CARGO) test --locked --test capi -- --ignored
	capi-tests/system/package.sh

# With ARCH=aarch64, under qemu. The first builds in half the time: it only checks the rest of the crate, and does not
# optimise the dependencies. The second comes after a plain `make`, and ARGS picks among its C tests.
EMULATED = --locked $(CROSS) --config 'target.$(TRIPLE).runner="qemu-$(ARCH)"' --profile emulated
test-emulated test-emulated-backends: export QEMU_LD_PREFIX := /usr/$(ARCH)-linux-gnu
test-emulated-backends: $(CROSS_RUST)
	$(CARGO) check $(EMULATED) --lib
	$(CARGO) test $(EMULATED) --test backends

test-emulated: all test-emulated-backends
	env -u RUSTC QEMU_TB_SIZE=16 TEST_ARCH=$(ARCH) TEST_RUNNER=qemu-$(ARCH) $(CARGO) test --locked --test capi -- $(ARGS)

test-valgrind: all
	TEST_RUNNER='valgrind -q --error-exitcode=9' $(CARGO) test --locked --test capi -- --skip host_ --skip bits_

# CLIENTS=pyvista adds that large package. pyrender has its own environment, as it pins a PyOpenGL too old for MuJoCo.
test-python: wheel
	python3 -m venv --clear target/python
	target/python/bin/pip install --quiet target/wheel/*.whl pytest mujoco moderngl pillow vispy $(CLIENTS)
	target/python/bin/pytest -p no:cacheprovider python/tests
	target/python/bin/python examples/mujoco_picture.py target/mujoco.png
	target/python/bin/python examples/ray_frames.py fork
	python3 -m venv --clear target/pyrender
	target/pyrender/bin/pip install --quiet target/wheel/*.whl pytest pyrender
	target/pyrender/bin/pytest -p no:cacheprovider python/tests -k pyrender

# ARGS goes to the runner, as in `make conformance ARGS='--tier draw'`. BENCH is compare, replay, threads, overlap or scaling.
BENCH ?= compare
bench: all
ifeq ($(wildcard benches/$(BENCH).c),)
	benches/$(BENCH) --lib target/dropin $(ARGS)
else
	$(CC) $(C_OPTIONS) benches/$(BENCH).c -o target/$(BENCH) -lEGL -lGL -lm
	target/ferrogl-run target/$(BENCH)
endif

conformance: all
	tools/conformance/piglit --lib target/dropin $(ARGS)

# Needs no Rust once `make` has run, so it works under sudo. The names of the system's GL stay in lib/ferrogl.
install: $(if $(wildcard $(DROPIN)/$(SONAME)),,all)
	$(INSTALL_STRIPPED) $(DROPIN)/$(SONAME) "$(ROOT)/lib/$(SONAME)"
	$(INSTALL_STRIPPED) $(LAUNCHER) "$(ROOT)/bin/ferrogl-run"
	install -D -m 644 -t "$(ROOT)/include/ferrogl" include/ferrogl.h
	install -D -m 644 -t "$(ROOT)/include/ferrogl/GL" include/GL/osmesa.h
	install -D -m 644 -t "$(ROOT)/lib/cmake/ferrogl" tools/package/ferrogl-config.cmake
	install -D -m 644 -t "$(ROOT)/lib/ferrogl" $(VENDOR_FILE)
	install -D -m 644 -t "$(ROOT)/share/glvnd/egl_vendor.d" $(VENDOR_FILE)
	install -D -m 644 -t "$(ROOT)/share/doc/ferrogl" LICENSE docs/*.md examples/*.[ch]
	install -D -m 644 -t "$(ROOT)/lib/ferrogl/python" tools/package/sitecustomize.py
	install -d "$(ROOT)/lib/pkgconfig" "$(ROOT)/lib/ferrogl/sonames"
	$(call make_sonames,$(ROOT)/lib/ferrogl/sonames)
	sed 's/@VERSION@/$(VERSION)/' tools/package/ferrogl.pc.in > "$(ROOT)/lib/pkgconfig/ferrogl.pc"
	for link in libferrogl.so libGLX_ferrogl.so.0; do ln -sf $(SONAME) "$(ROOT)/lib/$$link"; done
	for link in $(SONAME) $(LINKS); do ln -sf ../$(SONAME) "$(ROOT)/lib/ferrogl/$$link"; done

uninstall:
	cd "$(ROOT)" && rm -rf bin/ferrogl-run include/ferrogl lib/$(SONAME) lib/libferrogl.so lib/libGLX_ferrogl.so.0 \
		lib/ferrogl lib/cmake/ferrogl lib/pkgconfig/ferrogl.pc share/doc/ferrogl share/glvnd/egl_vendor.d/90_ferrogl.json

target/packaging/installed: tools/package/requirements.txt
	python3 -m venv --clear target/packaging
	target/packaging/bin/pip install --quiet --requirement $<
	touch $@

DEBIAN_ARCH_x86_64 := amd64
DEBIAN_ARCH_aarch64 := arm64
dist:
	$(MAKE) all PORTABLE=1
	rm -rf target/dist
	$(MAKE) install PORTABLE=1 DESTDIR=target/dist/ PREFIX=$(DIST)
	tar -C target/dist --owner=0 --group=0 -czf target/dist/$(DIST).tar.gz $(DIST)
	$(MAKE) install PORTABLE=1 DESTDIR=target/dist/deb PREFIX=/usr
	mkdir target/dist/deb/DEBIAN
	sed "s/@VERSION@/$(VERSION)/; s/@ARCHITECTURE@/$(DEBIAN_ARCH_$(ARCH))/; s/@GLIBC@/$(GLIBC)/" \
		tools/package/control.in > target/dist/deb/DEBIAN/control
	dpkg-deb --root-owner-group --build target/dist/deb target/dist
	rm -rf target/dist/deb target/dist/$(DIST)

# auditwheel gives the wheel its manylinux tag, or fails if it needs a later glibc. It can name only this machine's tags,
# and finds another's by itself.
WHEEL_TAG := $(if $(CROSS),auto,manylinux_$(subst .,_,$(GLIBC))_$(ARCH))
wheel: target/packaging/installed
	rm -rf target/wheel
	PORTABLE=1 FERROGL_WHEEL_ARCH=$(ARCH) target/packaging/bin/hatchling build --target wheel --directory target/wheel/untagged
	PATH="$(PACKAGING_TOOLS):$$PATH" auditwheel repair --plat $(WHEEL_TAG) --only-plat \
		--wheel-dir target/wheel target/wheel/untagged/*.whl
	rm -r target/wheel/untagged

# What pyproject.toml puts into the Python package. A wheel can hold no links.
wheel-files: all
	rm -rf target/wheel-files
	$(INSTALL_STRIPPED) $(LAUNCHER) target/wheel-files/bin/ferrogl-run
	$(INSTALL_STRIPPED) -t target/wheel-files/lib/ferrogl $(DROPIN)/$(SONAME)
	install -D -m 644 -t target/wheel-files/lib/ferrogl $(VENDOR_FILE)
	install -D -m 644 -t target/wheel-files/lib/ferrogl/python tools/package/sitecustomize.py
	install -D -m 644 -t target/wheel-files/include include/ferrogl.h
	install -D -m 644 -t target/wheel-files/include/GL include/GL/osmesa.h
	echo 'INPUT($(SONAME))' > target/wheel-files/lib/ferrogl/libferrogl.so
	$(call make_sonames,target/wheel-files/lib/ferrogl)

clean:
	$(CARGO) clean
