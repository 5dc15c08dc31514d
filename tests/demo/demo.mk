# make demo [INPUT=file]   plays audio through the daemon on a private server, and measures the recording
# make run [CONFIG=file]   keeps the daemon up, on your JACK server or else on a dummy one
.PHONY: demo run
$(BUILD)/tests/demo/demo: $(call objects,$(call sources,tests/demo)) $(TEST_LIBS)
	@mkdir -p $(@D)
	@$(LINK) $^ $(TEST_LDLIBS) -o $@

# make exports what is set on its command line, so the two find INPUT and CONFIG whatever the name holds.
demo: $(PROGRAMS) $(BUILD)/tests/demo/demo
	@ALLPASS_BUILD=$(abspath $(BUILD)) $(BUILD)/tests/demo/demo $(BUILD)/demo.wav $${INPUT:+"$$INPUT"}

run: $(PROGRAMS)
	@ALLPASS_BUILD=$(BUILD) exec tests/demo/run $${CONFIG:+"$$CONFIG"}
