# Each tests/AREA/test_NAME.c is a cmocka program. It runs from the top folder, and finds the programs in
# $ALLPASS_BUILD. Helpers that tests share live in tests/support/.
TEST_SRC := $(sort $(wildcard tests/*/test_*.c))
TESTS := $(patsubst %.c,$(BUILD)/%,$(if $(ONLY),$(filter $(patsubst %,tests/%%,$(ONLY)),$(TEST_SRC)),$(TEST_SRC)))
TEST_LIBS := $(BUILD)/libsupport.a $(BUILD)/libdaemon.a $(BUILD)/libapdesign.a $(CORE_LIBS)

$(BUILD)/libsupport.a: $(call objects,$(call sources,tests/support))

$(BUILD)/tests/%: $(BUILD)/obj/tests/%.o $(TEST_LIBS)
	@mkdir -p $(@D)
	@$(LINK) $^ $(call pkg_libs,$(ALL_PKGS)) -lev -lm -o $@

.PHONY: test
test: $(TESTS)
	@for t in $(TESTS); do ALLPASS_BUILD=$(abspath $(BUILD)) $$t || exit 1; done
