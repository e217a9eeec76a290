# SPDX-License-Identifier: GPL-2.0-only
# make install, uninstall and deb

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man
DOCDIR ?= $(DATADIR)/doc/encbus
UNITDIR ?= $(PREFIX)/lib/systemd/system
UDEVDIR ?= $(PREFIX)/lib/udev/rules.d
SYSUSERSDIR ?= $(PREFIX)/lib/sysusers.d
RST2MAN ?= $(firstword $(shell command -v rst2man rst2man.py) rst2man)

KERNEL_RELEASE = $(shell sed -n 's/.*UTS_RELEASE "\(.*\)"/\1/p' \
		 $(KDIR)/include/generated/utsrelease.h 2>/dev/null)
MODULES_DEST = /lib/modules/$(KERNEL_RELEASE)/updates/encbus

MAN_PAGES := $(patsubst Documentation/%.rst,$(BUILD)/%,$(wildcard Documentation/man/*.rst))

.PHONY: man install install-tools install-modules install-dkms deb
.PHONY: uninstall uninstall-tools uninstall-modules

man: $(MAN_PAGES)

$(BUILD)/man/%: Documentation/man/%.rst
	@$(SAY) '  MAN     $@'
	@mkdir -p $(@D)
	@sed 's/@VERSION@/$(VERSION)/' $< | $(RST2MAN) --halt=warning >$@

$(BUILD)/encbus@.service: packaging/encbus@.service.in FORCE
	@mkdir -p $(@D)
	@sed 's|@BINDIR@|$(BINDIR)|' $< >$@.new && mv -f $@.new $@

# $(call each_installed,ACTION) calls ACTION with a mode, a folder and its files.
define each_installed
$(call $(1),755,$(BINDIR),$(BUILD)/encbus $(BUILD)/encbus-sim)
$(call $(1),644,$(INCLUDEDIR)/linux,$(wildcard uapi/linux/*.h))
$(call $(1),644,$(UNITDIR),$(BUILD)/encbus@.service)
$(call $(1),644,$(UDEVDIR),packaging/60-encbus.rules)
$(call $(1),644,$(SYSUSERSDIR),packaging/sysusers.d/encbus.conf)
$(call $(1),644,$(MANDIR)/man1,$(filter %.1,$(MAN_PAGES)))
$(call $(1),644,$(MANDIR)/man5,$(filter %.5,$(MAN_PAGES)))
$(call $(1),644,$(DATADIR)/bash-completion/completions,$(wildcard packaging/completions/*))
$(call $(1),644,$(DATADIR)/encbus,$(wildcard Documentation/netlink/specs/*.yaml))
$(call $(1),644,$(DOCDIR)/examples,$(wildcard examples/*.* dt-bindings/*.dtso))
endef
install_files = install -D -m $(1) -t "$(DESTDIR)$(2)" $(3)
remove_files = rm -f $(foreach file,$(notdir $(3)),"$(DESTDIR)$(2)/$(file)")

# Only an installation for this very system tells the system of it.
LIVE = $(if $(DESTDIR)$(CROSS_COMPILE),false,test "$$(id -u)" = 0)
define reload_services
@if $(LIVE) && test -d /run/systemd/system; then systemctl daemon-reload; fi
@if $(LIVE) && test -S /run/udev/control; then udevadm control --reload; fi
endef
NEED_RELEASE = test -n '$(KERNEL_RELEASE)' || \
	       { echo 'No kernel headers in $(KDIR): set KDIR.' >&2; exit 1; }

# All is built before anything is copied.
install: tools man modules
	@$(MAKE) install-tools install-modules

install-tools: tools man $(BUILD)/encbus@.service
	$(call each_installed,install_files)
	@if $(LIVE) && command -v systemd-sysusers >/dev/null; then \
		systemd-sysusers "$(SYSUSERSDIR)/encbus.conf"; fi
	$(reload_services)

install-modules: modules
	@$(NEED_RELEASE)
	install -D -m 644 -t "$(DESTDIR)$(MODULES_DEST)" $(MODULES_DIR)/driver/*/*.ko
	$(if $(DESTDIR),,/sbin/depmod $(KERNEL_RELEASE))

# The modules' sources, where DKMS looks for them
install-dkms:
	mkdir -p "$(DESTDIR)/usr/src/encbus-$(VERSION)"
	for file in Kbuild $(filter driver/% uapi/%,$(MODULE_SRC)); do \
		install -D -m 644 $$file "$(DESTDIR)/usr/src/encbus-$(VERSION)/$$file" || exit; done
	sed 's/#MODULE_VERSION#/$(VERSION)/' packaging/dkms.conf \
		>"$(DESTDIR)/usr/src/encbus-$(VERSION)/dkms.conf"

uninstall: uninstall-modules uninstall-tools

uninstall-tools:
	$(call each_installed,remove_files)
	for dir in "$(DOCDIR)/examples" "$(DOCDIR)" "$(DATADIR)/encbus"; do \
		rmdir "$(DESTDIR)$$dir" 2>/dev/null || true; done
	$(reload_services)

uninstall-modules:
	@$(NEED_RELEASE)
	rm -rf "$(DESTDIR)$(MODULES_DEST)"
	$(if $(DESTDIR),,/sbin/depmod $(KERNEL_RELEASE))

# In a copy, since dpkg-buildpackage writes into the tree and beside it
deb:
	rm -rf $(BUILD)/deb
	mkdir -p $(BUILD)/deb/encbus
	cp -r COPYING Documentation Kbuild Makefile debian driver dt-bindings examples packaging \
		tests uapi userspace $(BUILD)/deb/encbus
	cd $(BUILD)/deb/encbus && env -u MAKEFLAGS -u BUILD dpkg-buildpackage --build=binary --no-sign
	rm -r $(BUILD)/deb/encbus
	@ls $(BUILD)/deb/*.deb
