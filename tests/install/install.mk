# The test that confines the daemon as systemd would.
$(BUILD)/tests/install/test_install: TEST_LDLIBS += -lseccomp
$(BUILD)/tests/install/test_install: $(call objects,tests/install/confine.c)
