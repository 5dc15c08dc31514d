# make lint: clang-format and clang-tidy on the C, shellcheck on the scripts. make format rewrites the C.
ALL_C = $(sort $(shell find dsp conf daemon ctl tests -name node_modules -prune -o -name '*.[ch]' -print))
ALL_SCRIPTS = $(shell grep -rlE --exclude-dir=node_modules '^#!/bin/(ba)?sh' .ci systemd tests 2>/dev/null)
LINT_FILES := $(if $(filter lint format,$(MAKECMDGOALS)),$(or $(FILES),$(ALL_C) $(ALL_SCRIPTS)))
LINT_C := $(filter %.c %.h,$(LINT_FILES))
LINT_SCRIPTS := $(filter-out $(LINT_C),$(LINT_FILES))
TIDY_STAMPS := $(patsubst %,$(BUILD)/lint/%.ok,$(filter %.c,$(LINT_C)))

# Kernels are checked as built for the widest instruction set.
$(BUILD)/lint/dsp/kernels/%: TIDY_FLAGS = -DISA=$(lastword $(ISAS)) $(ISA_FLAGS_$(lastword $(ISAS)))
$(BUILD)/lint/tests/install/example.c.ok: TIDY_FLAGS = -idirafter dsp

$(BUILD)/lint/%.ok: % .clang-tidy $(filter %.h,$(LINT_C)) $(if $(FILES),always)
	@mkdir -p $(@D)
	@clang-tidy --quiet $< -- $(SOURCE_FLAGS) $(TIDY_FLAGS) -fno-caret-diagnostics
	@touch $@

.PHONY: lint lint-format lint-scripts format always
lint: lint-format lint-scripts $(TIDY_STAMPS)
	@echo "lint: $(words $(LINT_FILES)) files are clean"
lint-format:
	@$(if $(LINT_C),clang-format --dry-run --Werror $(LINT_C))
lint-scripts:
	@$(if $(LINT_SCRIPTS),shellcheck -x $(LINT_SCRIPTS))
format:
	@clang-format -i $(LINT_C)
