# make soak [ROUNDS=3]   runs the tests of faults at full length, over and over, and sums up their figures
ROUNDS ?= 3
SOAK_TESTS := $(patsubst %,$(BUILD)/tests/live/test_%,server_faults state strain sound) $(BUILD)/tests/osc/test_limits

.PHONY: soak
soak: $(PROGRAMS) $(SOAK_TESTS)
	@ALLPASS_BUILD=$(abspath $(BUILD)) tests/soak/run $(ROUNDS) $(BUILD)/soak.log $(SOAK_TESTS)
