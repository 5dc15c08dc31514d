# make test-neon       the DSP tests, cross-compiled for arm64 and run under qemu-user
# make test-pipewire   the live tests, on PipeWire's JACK
ARM64 := $(abspath build/arm64)
ARM64_LIB := $(ARM64)/debian/usr/lib/aarch64-linux-gnu

$(ARM64)/debian/unpacked: .ci/arm64-libraries
	@$< $(@D)
	@touch $@

# The headers are the same for both machines, so the host's serve.
.PHONY: test-neon test-pipewire
test-neon: $(ARM64)/debian/unpacked
	@TEST_TIMEOUT=1200 TEST_WRAPPER='qemu-aarch64 -cpu cortex-a72 -L /usr/aarch64-linux-gnu -E LD_LIBRARY_PATH=$(ARM64_LIB)' \
		$(MAKE) test DEPS=no SAN= BUILD=build/arm64 CC=aarch64-linux-gnu-gcc AR=aarch64-linux-gnu-ar \
		ONLY='$(or $(ONLY),dsp)' TEST_LIBS='$$(BUILD)/libsupport.a $$(CORE_LIBS)' \
		ALL_PKGS='$$(DSP_PKGS)' TEST_LDLIBS='-L$(ARM64_LIB) -lcmocka -lcminpack -lkissfft-float -lm'

test-pipewire:
	@ALLPASS_TEST_SERVER=pipewire TEST_LOG=.pipewire.log $(MAKE) test ONLY='$(or $(ONLY),live)'
