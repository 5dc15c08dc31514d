# Each tests/AREA/test_NAME.c is a cmocka program. It runs from the top folder, and finds the programs in
# $ALLPASS_BUILD. Helpers that tests share live in tests/support/.
FUZZ_NAMES := $(patsubst tests/fuzz/fuzz_%.c,%,$(wildcard tests/fuzz/fuzz_*.c))
TEST_SRC := $(sort $(wildcard tests/*/test_*.c) $(FUZZ_NAMES:%=tests/fuzz/test_%.c))
# ONLY and EXCEPT hold the starts of paths under tests/. The live tests are the slowest, so they go first.
TEST_PICKED := $(filter-out $(EXCEPT:%=tests/%%),$(filter $(or $(ONLY:%=tests/%%),%),$(TEST_SRC)))
TESTS := $(patsubst %.c,$(BUILD)/%,$(filter tests/live/%,$(TEST_PICKED)) $(filter-out tests/live/%,$(TEST_PICKED)))
TEST_LIBS := $(BUILD)/libsupport.a $(BUILD)/libdaemon.a $(BUILD)/libapdesign.a $(CORE_LIBS)
TEST_LDLIBS = $(call pkg_libs,$(ALL_PKGS)) -lev -lm

$(BUILD)/libsupport.a: $(call objects,$(call sources,tests/support))

$(BUILD)/tests/%: $(BUILD)/obj/tests/%.o $(TEST_LIBS)
	@mkdir -p $(@D)
	@$(LINK) $^ $(TEST_LDLIBS) -o $@

export TSAN_OPTIONS := suppressions='$(abspath tests/tsan.supp)' $(TSAN_OPTIONS)

# The library's tests run no program.
.PHONY: test test-programs
test-programs: $(TESTS) $(if $(filter-out tests/dsp/%,$(TEST_PICKED)),$(PROGRAMS))
test: test-programs
	@ALLPASS_BUILD=$(abspath $(BUILD)) tests/run $(TESTS)
