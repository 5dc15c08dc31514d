# The assembler reads the page's files, so the compiler cannot list them. With link-time optimisation, which
# a packager may turn on, it would lose track of their symbols.
$(BUILD)/obj/daemon/web/assets.o: $(wildcard daemon/web/page/*)
$(BUILD)/obj/daemon/web/assets.o: override CFLAGS += -fno-lto
