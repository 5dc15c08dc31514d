# make          the three programs, in build/
# make test     every test; ONLY=dsp or ONLY=conf/test_read picks some
# make lint     clang-format and clang-tidy; FILES="a.c b.c" picks some
# SAN=address,undefined or SAN=thread builds with sanitizers, in a folder of its own.
VERSION := 0.1.0
PREFIX ?= /usr/local
comma := ,
BUILD ?= build$(if $(SAN),/san-$(subst $(comma),-,$(SAN)))

include .ci/setup.mk

# Sanitizers' reports need only line numbers, and full debugging data nearly doubles their build time.
CFLAGS ?= -O2 $(if $(SAN),-g1,-g)
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wno-missing-field-initializers -Werror
SAN_FLAGS := $(if $(SAN),-fsanitize=$(SAN) -fno-sanitize-recover=all -fno-omit-frame-pointer)

# Libraries are looked up when a recipe runs, so `make clean` needs none.
pkg_flags = $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(1)))
pkg_libs = $(shell pkg-config --libs $(1))
DSP_PKGS := cminpack kissfft-float
DAEMON_PKGS := jack libsystemd liblo libwebsockets avahi-client libcjson zlib
APCTL_PKGS := liblo
APDESIGN_PKGS := sndfile yaml-0.1 zlib
ALL_PKGS := $(sort $(DSP_PKGS) $(DAEMON_PKGS) $(APCTL_PKGS) $(APDESIGN_PKGS) cmocka expat)
PKG_FLAGS = $(eval PKG_FLAGS := $$(call pkg_flags,$(ALL_PKGS)))$(PKG_FLAGS)

SOURCE_FLAGS = -std=c11 -D_GNU_SOURCE -I. -DALLPASS_VERSION='"$(VERSION)"' $(PKG_FLAGS) $(CPPFLAGS)
COMPILE = $(CC) $(SOURCE_FLAGS) $(WARNINGS) $(SAN_FLAGS) -pthread -fPIC -fno-semantic-interposition -fno-math-errno \
	$(CFLAGS) -MMD -MP
LINK = $(CC) $(SAN_FLAGS) -pthread $(CFLAGS) $(LDFLAGS) -Wl,--as-needed -Wl,-z,now

sources = $(sort $(shell find $(1) -name '*.c' 2>/dev/null))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))

# The kernels are one source, compiled once for each instruction set. Only these objects get -m flags.
MACHINE := $(shell $(CC) -dumpmachine 2>/dev/null)
ISAS := scalar $(if $(filter x86_64%,$(MACHINE)),avx2 avx512) $(if $(filter aarch64%,$(MACHINE)),neon)
ISA_FLAGS_scalar := -DLANES=1
ISA_FLAGS_neon := -DLANES=2
ISA_FLAGS_avx2 := -DLANES=4 -mavx2 -mfma
ISA_FLAGS_avx512 := -DLANES=8 -mavx512f -mavx512dq -mavx512vl -mavx512bw -mfma
KERNEL_SRC := $(call sources,dsp/kernels)
KERNEL_OBJ := $(foreach isa,$(ISAS),$(patsubst %.c,$(BUILD)/obj/%.$(isa).o,$(KERNEL_SRC)))

DSP_OBJ := $(call objects,$(filter-out $(KERNEL_SRC),$(call sources,dsp))) $(KERNEL_OBJ)
CONF_OBJ := $(call objects,$(call sources,conf))
DAEMON_OBJ := $(call objects,$(filter-out daemon/main.c,$(call sources,daemon)))
APCTL_OBJ := $(call objects,$(call sources,ctl/apctl))
APDESIGN_OBJ := $(call objects,$(filter-out ctl/apdesign/main.c,$(call sources,ctl/apdesign)))
CORE_LIBS := $(BUILD)/libconf.a $(BUILD)/liballpass.a
PROGRAMS := $(BUILD)/allpassd $(BUILD)/apctl $(BUILD)/apdesign

.DEFAULT_GOAL := all
.PHONY: all clean
all: $(PROGRAMS)

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	@echo "cc $<"
	@$(COMPILE) -c $< -o $@

define kernel_rule
$(BUILD)/obj/%.$(1).o: %.c
	@mkdir -p $$(@D)
	@echo "cc $$< ($(1))"
	@$$(COMPILE) -ffp-contract=fast -DISA=$(1) $(ISA_FLAGS_$(1)) -c $$< -o $$@
endef
$(foreach isa,$(ISAS),$(eval $(call kernel_rule,$(isa))))

$(BUILD)/liballpass.a: $(DSP_OBJ)
$(BUILD)/libconf.a: $(CONF_OBJ)
$(BUILD)/libdaemon.a: $(DAEMON_OBJ)
$(BUILD)/libapdesign.a: $(APDESIGN_OBJ)
$(BUILD)/%.a:
	@mkdir -p $(@D)
	@rm -f $@ && $(AR) qcs $@ $^

$(BUILD)/allpassd: $(call objects,daemon/main.c) $(BUILD)/libdaemon.a $(CORE_LIBS)
	@$(LINK) $^ $(call pkg_libs,$(DAEMON_PKGS) $(DSP_PKGS)) -lev -lm -o $@
$(BUILD)/apctl: $(APCTL_OBJ)
	@$(LINK) $^ $(call pkg_libs,$(APCTL_PKGS)) -lm -o $@
$(BUILD)/apdesign: $(call objects,ctl/apdesign/main.c) $(BUILD)/libapdesign.a $(CORE_LIBS)
	@$(LINK) $^ $(call pkg_libs,$(APDESIGN_PKGS) $(DSP_PKGS)) -lm -o $@

clean:
	rm -rf $(BUILD)

include $(filter-out .ci/setup.mk,$(wildcard .ci/*.mk)) $(wildcard daemon/*.mk daemon/*/*.mk systemd/*.mk tests/*.mk tests/*/*.mk)
-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
.SECONDARY:
.DELETE_ON_ERROR:
