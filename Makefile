# `make` builds the library and fills target/dropin with links to it. PROFILE=quick builds faster and runs slower.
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
COMPILE = $(CC) $(CFLAGS) -std=gnu11 -Wall -Wextra -Werror
BUILT := $(or $(CARGO_TARGET_DIR),target)/$(PROFILE)
ROOT = $(DESTDIR)$(PREFIX)
DIST := ferrogl-$(VERSION)-$(shell uname -m)

.PHONY: all header demo culling test test-system test-valgrind bench conformance install uninstall dist clean

# The library is renamed into place, so that a program that is running keeps the old one.
all: target/ferrogl-run
	$(CARGO) build --locked --lib --profile $(PROFILE)
	@mkdir -p target/dropin target/vendor
	@cmp -s $(BUILT)/libferrogl.so target/dropin/$(SONAME) || \
		{ cp $(BUILT)/libferrogl.so target/dropin/new && mv target/dropin/new target/dropin/$(SONAME); }
	@for link in libferrogl.so $(LINKS); do ln -sf $(SONAME) target/dropin/$$link; done
	@for link in $(SONAME) libGLX_ferrogl.so.0; do ln -sf ../dropin/$(SONAME) target/vendor/$$link; done
	@cp $(VENDOR_FILE) target/dropin && cp $(VENDOR_FILE) target/vendor

target/ferrogl-run: tools/ferrogl-run.c Cargo.toml
	@mkdir -p target
	$(COMPILE) -DFERROGL_VERSION='"$(VERSION)"' $< -o $@ -ldl

header: all
	cp "$$(ls -t $(BUILT)/build/ferrogl-*/out/ferrogl.h | head -n 1)" include/ferrogl.h

demo culling: all
	$(COMPILE) -Iinclude examples/$@.c -o target/$@ -Ltarget/dropin -Wl,-rpath,'$$ORIGIN/dropin' -lferrogl -lm
	target/$@ target/$@.png

test: all
	$(CARGO) test --locked

# Needs the Khronos headers, libglvnd, Xlib, XCB, Xvfb, libwayland, Weston and pkg-config: see .ci/run.
test-system: all
	$(CARGO) test --locked --test capi -- --ignored
	capi-tests/system/package.sh

test-valgrind: all
	TEST_RUNNER='valgrind -q --error-exitcode=9' $(CARGO) test --locked --test capi -- --skip host_ --skip bits_

# ARGS goes to the runner, as in `make conformance ARGS='--tier draw'`.
bench: all
	benches/compare --lib target/dropin $(ARGS)

conformance: all
	tools/conformance/piglit --lib target/dropin $(ARGS)

# Needs no Rust once `make` has run, so it works under sudo. The names of the system's GL stay in lib/ferrogl.
install: $(if $(wildcard target/dropin/$(SONAME)),,all)
	install -D -s -m 755 target/dropin/$(SONAME) "$(ROOT)/lib/$(SONAME)"
	install -D -s -m 755 target/ferrogl-run "$(ROOT)/bin/ferrogl-run"
	install -D -m 644 -t "$(ROOT)/include/ferrogl" include/ferrogl.h
	install -D -m 644 -t "$(ROOT)/include/ferrogl/GL" include/GL/osmesa.h
	install -D -m 644 -t "$(ROOT)/lib/cmake/ferrogl" tools/package/ferrogl-config.cmake
	install -D -m 644 -t "$(ROOT)/lib/ferrogl" $(VENDOR_FILE)
	install -D -m 644 -t "$(ROOT)/share/glvnd/egl_vendor.d" $(VENDOR_FILE)
	install -D -m 644 -t "$(ROOT)/share/doc/ferrogl" LICENSE docs/*.md examples/*.[ch]
	install -d "$(ROOT)/lib/pkgconfig"
	sed 's/@VERSION@/$(VERSION)/' tools/package/ferrogl.pc.in > "$(ROOT)/lib/pkgconfig/ferrogl.pc"
	for link in libferrogl.so libGLX_ferrogl.so.0; do ln -sf $(SONAME) "$(ROOT)/lib/$$link"; done
	for link in $(SONAME) $(LINKS); do ln -sf ../$(SONAME) "$(ROOT)/lib/ferrogl/$$link"; done

uninstall:
	cd "$(ROOT)" && rm -rf bin/ferrogl-run include/ferrogl lib/$(SONAME) lib/libferrogl.so lib/libGLX_ferrogl.so.0 \
		lib/ferrogl lib/cmake/ferrogl lib/pkgconfig/ferrogl.pc share/doc/ferrogl share/glvnd/egl_vendor.d/90_ferrogl.json

dist: all
	rm -rf target/dist
	$(MAKE) install DESTDIR=target/dist/ PREFIX=$(DIST)
	tar -C target/dist --owner=0 --group=0 -czf target/dist/$(DIST).tar.gz $(DIST)
	$(MAKE) install DESTDIR=target/dist/deb PREFIX=/usr
	mkdir target/dist/deb/DEBIAN
	glibc=$$(objdump -T target/dropin/$(SONAME) target/ferrogl-run | grep -o 'GLIBC_[0-9.]*' | sort -V | tail -n 1); \
		sed "s/@VERSION@/$(VERSION)/; s/@ARCHITECTURE@/$$(dpkg --print-architecture)/; s/@GLIBC@/$${glibc#GLIBC_}/" \
		tools/package/control.in > target/dist/deb/DEBIAN/control
	dpkg-deb --root-owner-group --build target/dist/deb target/dist
	rm -rf target/dist/deb target/dist/$(DIST)

clean:
	$(CARGO) clean
