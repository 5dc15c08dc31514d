# make fuzz   runs each tests/fuzz/fuzz_NAME.c under libFuzzer, ASan and UBSan. ONLY=NAME picks some.
# A finding lands in build/fuzz/findings/NAME/. Once it is fixed, move it to tests/fuzz/NAME/ as a test.
FUZZ_SECONDS ?= 600
FUZZERS := $(or $(ONLY),$(FUZZ_NAMES))

.PHONY: fuzz
fuzz:
	@$(MAKE) CC=clang WARNINGS= SAN=address,undefined BUILD=build/fuzz CFLAGS='-O1 -g -fsanitize=fuzzer-no-link' \
		$(FUZZERS:%=run-fuzzer-%)

$(BUILD)/fuzz_%: $(BUILD)/obj/tests/fuzz/fuzz_%.o $(TEST_LIBS)
	@$(LINK) -fsanitize=fuzzer $^ $(TEST_LDLIBS) -o $@

# The corpus that grows is in build/, so the seeds stay few.
run-fuzzer-%: $(BUILD)/fuzz_%
	@mkdir -p $(BUILD)/corpus/$* $(BUILD)/findings/$*
	@echo "fuzzing $* for $(FUZZ_SECONDS) s; the log is $<.log"
	@$< -max_total_time=$(FUZZ_SECONDS) -timeout=20 -max_len=8192 -close_fd_mask=3 -print_final_stats=1 \
		-artifact_prefix=$(BUILD)/findings/$*/ $(addprefix -dict=,$(wildcard tests/fuzz/$*.dict)) \
		$(BUILD)/corpus/$* tests/fuzz/$* >$<.log 2>&1 || { tail -n 80 $<.log; exit 1; }
	@echo "$*: no finding in $$(sed -n 's/^stat::number_of_executed_units: *//p' $<.log) executions"

# The same targets as tests, over their kept inputs.
$(FUZZ_NAMES:%=$(BUILD)/tests/fuzz/test_%): $(BUILD)/tests/fuzz/test_%: $(BUILD)/obj/tests/fuzz/fuzz_%.o \
		$(BUILD)/obj/tests/fuzz/replay.o $(TEST_LIBS)
	@mkdir -p $(@D)
	@$(LINK) $^ $(TEST_LDLIBS) -o $@
