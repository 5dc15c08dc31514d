# make bench                    every table; the chart is left in build/bench/chart.svg
# make bench ONLY="speed 8x4"   some tables or rows: see build/bench/bench --help
BENCH := $(BUILD)/bench
BENCH_PROGRAMS := $(patsubst tests/bench/%.c,$(BENCH)/%,$(wildcard tests/bench/latency.c tests/bench/footprint.c))
BENCH_SRC := $(filter-out $(BENCH_PROGRAMS:$(BENCH)/%=tests/bench/%.c),$(wildcard tests/bench/*.c))

# A Faust program is named FUNCTION-SECTIONS-CHANNELS-PRECISION, after a function in peers.dsp.
FAUST_WORK := $(foreach form,tf2 tf21,biquad_$(form)-16 biquad_$(form)-4) phaser_own-12 diffuser_comb-8
FAUST_PEERS := $(foreach work,$(FAUST_WORK),$(foreach channels,1 2 4 8,$(foreach precision,single double,\
	$(BENCH)/faust/$(work)-$(channels)-$(precision).so)))
FAUST_FLAGS := -O3 -march=native -ffast-math -fPIC -fno-semantic-interposition -include faust/gui/CInterface.h \
	'-Dmin(a,b)=((a)<(b)?(a):(b))' '-Dmax(a,b)=((a)>(b)?(a):(b))'
faust_part = $(word $(1),$(subst -, ,$*))

$(BENCH)/faust/%.so: tests/bench/peers.dsp
	@mkdir -p $(@D)
	@echo "faust $*"
	@echo 'process = library("$<").$(call faust_part,1)($(call faust_part,2), $(call faust_part,3));' >$(@:.so=.dsp)
	@faust -lang c -scal -$(call faust_part,4) -I . $(@:.so=.dsp) -o $(@:.so=.c)
	@$(CC) $(FAUST_FLAGS) -c $(@:.so=.c) -o $(@:.so=.o)
	@# Linked apart, since -ffast-math would switch denormals off for the whole process.
	@$(CC) -shared $(@:.so=.o) -lm -o $@

$(BENCH)/bench: $(call objects,$(BENCH_SRC)) $(BUILD)/libdaemon.a $(CORE_LIBS)
$(BENCH_PROGRAMS): $(BENCH)/%: $(BUILD)/obj/tests/bench/%.o $(TEST_LIBS)
$(BENCH)/bench $(BENCH_PROGRAMS):
	@mkdir -p $(@D)
	@$(LINK) $^ $(TEST_LDLIBS) -ldl -o $@

# The programs that start a daemon are picked by name, like tables.
BENCH_LIVE := $(if $(ONLY),$(filter $(ONLY:%=$(BENCH)/%),$(BENCH_PROGRAMS)),$(BENCH_PROGRAMS))
BENCH_TABLES := $(filter-out $(notdir $(BENCH_PROGRAMS)),$(ONLY))

.PHONY: bench
bench: $(BENCH)/bench $(FAUST_PEERS) $(if $(BENCH_LIVE),$(BENCH_LIVE) $(PROGRAMS))
	@$(if $(BENCH_TABLES)$(if $(ONLY),,all),$(BENCH)/bench $(BENCH_TABLES))
	@for program in $(BENCH_LIVE); do echo; ALLPASS_BUILD=$(abspath $(BUILD)) $$program || exit 1; done
