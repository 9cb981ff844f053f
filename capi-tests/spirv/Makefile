# The modules here are committed, so that the tests need no SPIR-V tool. After changing a source, run make in this
# folder, with glslang-tools and spirv-tools installed.
SOURCES = $(wildcard *.vert *.tesc *.tese *.geom *.frag *.comp)
# The optimizer's modules have phis, and other control flow than the compiler's.
OPTIMIZED = flow.frag memory.comp textures.frag

all: $(SOURCES:=.spv) $(OPTIMIZED:=.opt.spv) assembled.spv

%.opt.spv: %.spv
	spirv-opt --target-env=opengl4.5 -O $< -o $@

%.spv: %.spvasm
	spirv-as --target-env opengl4.5 $< -o $@
	spirv-val --target-env opengl4.5 $@

%.spv: %
	glslangValidator --quiet -G -g0 $< -o $@
