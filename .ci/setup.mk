# These goals install their missing packages and use every core. That happens while the Makefile is read, so
# before any job starts and before the compiler is asked anything. DEPS=no leaves the system alone.
SETS_deps := build
SETS_demo := build demo
SETS_run := build demo
SETS_test := build test
SETS_soak := build test
SETS_test-web := build demo web
SETS_check-page := web
SETS_test-neon := build test cross
SETS_test-pipewire := build test pipewire
SETS_lint := build lint
SETS_format := lint
SETS_bench := build bench
SETS_fuzz := build fuzz
SETS_deb := build deb
SETS := $(sort $(foreach goal,$(MAKECMDGOALS),$(SETS_$(goal))))

ifneq ($(SETS),)
# The first word of MAKEFLAGS holds make's one-letter options; -n is a dry run.
ifeq ($(filter no,$(DEPS))$(findstring n,$(firstword -$(MAKEFLAGS))),)
$(shell .ci/deps $(SETS))
$(if $(filter 0,$(.SHELLSTATUS)),,$(error could not install the packages; DEPS=no goes on without them))
endif
ifeq ($(MAKELEVEL)$(filter clean,$(MAKECMDGOALS)),0)
MAKEFLAGS += -j$(shell nproc) --no-print-directory
endif
endif

.PHONY: deps
deps:
	@echo "The packages for building are installed."
