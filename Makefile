# `make` builds the library and fills target/dropin with links to it. PROFILE=quick builds faster and runs slower.
PROFILE ?= release
CARGO ?= cargo

SONAME := libferrogl.so.0
DROPIN := target/dropin
LINKS := libferrogl.so libGL.so libGL.so.1 libOpenGL.so libOpenGL.so.0 libGLX.so libGLX.so.0 libEGL.so libEGL.so.1 \
	libGLESv2.so libGLESv2.so.2 libOSMesa.so libOSMesa.so.8 libOSMesa.so.6

.PHONY: all clean

# The library is renamed into place, so that a program that is running keeps the old one.
all:
	$(CARGO) build --locked --lib --profile $(PROFILE)
	@mkdir -p $(DROPIN)
	@cp target/$(PROFILE)/libferrogl.so $(DROPIN)/$(SONAME).new && mv $(DROPIN)/$(SONAME).new $(DROPIN)/$(SONAME)
	@for link in $(LINKS); do ln -sf $(SONAME) $(DROPIN)/$$link; done

clean:
	$(CARGO) clean
