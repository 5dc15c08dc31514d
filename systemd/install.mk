# make install, make uninstall   with PREFIX, SYSCONFDIR and DESTDIR
# make deb                       build/allpassd_VERSION_ARCH.deb
SYSCONFDIR ?= $(if $(filter /usr /usr/local,$(PREFIX:%/=%)),/etc,$(PREFIX)/etc)
# Quoted for the shell, so that both may hold spaces.
TO = '$(DESTDIR)$(PREFIX)'
INSTALLED_CONFIG = '$(DESTDIR)$(SYSCONFDIR)/allpassd/allpassd.conf'
PUBLIC_HEADERS = $(filter-out dsp/allpass.h,$(sort $(filter dsp/%.h,$(shell $(CC) -I. -MM dsp/allpass.h))))

# $(call install_edited,FILE,TARGET) fills in the paths and versions of this installation.
install_edited = sed -e 's|^ExecStart=allpassd|ExecStart="$(PREFIX)/bin/allpassd"|' \
	-e 's|-c /etc/\([^ ]*\)|-c "$(SYSCONFDIR)/\1"|' -e 's|@VERSION@|$(VERSION)|' -e 's|@DSP_PKGS@|$(DSP_PKGS)|' \
	$(1) | install -Dm644 /dev/stdin $(2)

.PHONY: install uninstall deb
install: $(PROGRAMS) $(BUILD)/liballpass.a
	@install -Dt $(TO)/bin $(PROGRAMS)
	@install -Dm644 -t $(TO)/share/allpassd/presets conf/presets/*.conf
	@install -Dm644 ctl/apctl.bash $(TO)/share/bash-completion/completions/apctl
	@$(foreach page,$(notdir $(wildcard docs/man/*)),\
		$(call install_edited,docs/man/$(page),$(TO)/share/man/man$(subst .,,$(suffix $(page)))/$(page)) &&) true
	@install -Dm644 -t $(TO)/share/doc/allpassd LICENSE $(wildcard README.md)
	@for file in $$(find docs -type f ! -path 'docs/man/*'); do \
		install -Dm644 $$file $(TO)/share/doc/allpassd/$$file || exit 1; done
	@install -Dm644 -t $(TO)/share/allpassd/examples systemd/allpassd-jackd.service
	@sed '/^presets/d' systemd/allpassd.conf | install -Dm644 /dev/stdin $(TO)/share/allpassd/examples/allpassd.conf
	@$(foreach unit,allpassd.service allpassd@.service,\
		$(call install_edited,systemd/$(unit),$(TO)/lib/systemd/system/$(unit)) &&) true
	@$(call install_edited,systemd/user/allpassd.service,$(TO)/lib/systemd/user/allpassd.service)
	@install -Dm644 systemd/sysusers.conf $(TO)/lib/sysusers.d/allpassd.conf
	@install -Dm644 -t $(TO)/lib $(BUILD)/liballpass.a
	@install -Dm644 -t $(TO)/include/allpass dsp/allpass.h
	@install -Dm644 -t $(TO)/include/allpass/dsp $(PUBLIC_HEADERS)
	@$(call install_edited,systemd/allpass.pc,$(TO)/lib/pkgconfig/allpass.pc)
	@[ -e $(INSTALLED_CONFIG) ] || [ -L $(INSTALLED_CONFIG) ] || install -Dm644 systemd/allpassd.conf $(INSTALLED_CONFIG)
	@echo Installed in $(TO). The config is $(INSTALLED_CONFIG).

# A config that was edited stays, and so do saved presets and state.
uninstall:
	@rm -f $(addprefix $(TO)/,$(addprefix bin/,$(notdir $(PROGRAMS))) share/bash-completion/completions/apctl \
		$(foreach page,$(notdir $(wildcard docs/man/*)),share/man/man$(subst .,,$(suffix $(page)))/$(page)) \
		$(patsubst conf/%,share/allpassd/%,$(wildcard conf/presets/*.conf)) \
		lib/systemd/system/allpassd.service lib/systemd/system/allpassd@.service lib/systemd/user/allpassd.service \
		lib/sysusers.d/allpassd.conf lib/liballpass.a lib/pkgconfig/allpass.pc)
	@rm -rf $(addprefix $(TO)/,share/doc/allpassd share/allpassd/examples include/allpass)
	@if cmp -s systemd/allpassd.conf $(INSTALLED_CONFIG); then rm $(INSTALLED_CONFIG); fi
	@rmdir $(TO)/share/allpassd/presets $(TO)/share/allpassd '$(DESTDIR)$(SYSCONFDIR)/allpassd' 2>/dev/null || true

DEB_FOLDER ?= $(BUILD)
deb: $(PROGRAMS) $(BUILD)/liballpass.a
	@rm -rf $(DEB_FOLDER)/deb
	@$(MAKE) -s install DESTDIR=$(abspath $(DEB_FOLDER))/deb PREFIX=/usr SYSCONFDIR=/etc >/dev/null
	@systemd/debian/build $(DEB_FOLDER)/deb $(VERSION) $(DEB_FOLDER)
