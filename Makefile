# SPDX-License-Identifier: GPL-2.0-only

KDIR ?= /lib/modules/$(shell uname -r)/build
BUILD ?= build
MODULES_DIR ?= $(BUILD)/modules
PKG_CONFIG ?= $(if $(shell command -v $(CROSS_COMPILE)pkg-config),$(CROSS_COMPILE))pkg-config
ifeq ($(origin CC),default)
CC = $(CROSS_COMPILE)gcc
endif
CFLAGS ?= -O2 -g
VERSION := 0.1.0

.PHONY: all tools modules clean demo shell test test-all FORCE
.DELETE_ON_ERROR:
SAY := $(if $(findstring s,$(firstword -$(MAKEFLAGS))),:,echo)
MAKEFLAGS += --no-print-directory

all: tools modules

# Programs

PACKAGES := libnl-genl-3.0 libnl-route-3.0 inih json-c libmodbus libiio ncursesw libpcap \
	    libsystemd libudev
# Other projects' headers are system headers: their warnings are not ours.
ALL_CPPFLAGS = -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -DENCBUS_VERSION='"$(VERSION)"' \
	       -Iuserspace -Iuapi -I. $(PACKAGE_INCLUDES) $(CPPFLAGS)
PACKAGE_INCLUDES = $(eval PACKAGE_INCLUDES := $(patsubst -I%,-isystem %, \
		   $(shell $(PKG_CONFIG) --cflags-only-I $(PACKAGES))))$(PACKAGE_INCLUDES)
ALL_CFLAGS = -std=gnu11 -pthread -Wall -Wextra -Wno-unused-parameter -Wshadow \
	     -Wmissing-prototypes -Wstrict-prototypes $(if $(WERROR),-Werror) $(CFLAGS)
ALL_LDLIBS = -Wl,--as-needed $(shell $(PKG_CONFIG) --libs $(PACKAGES)) -lm $(LDLIBS)

sources = $(sort $(shell find $(1) -name '*.c'))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))

# The kernel's protocol logic that the encbus program uses too
SHARED_SRC := $(addprefix driver/profibus/,frame.c receiver.c plan.c spec.c) \
	      driver/core/check.c $(wildcard driver/profiles/*-codec.c)
SIM_SRC := $(call sources,userspace/sim userspace/util)
ENCBUS_SRC := $(filter-out userspace/sim/%,$(call sources,userspace)) $(SHARED_SRC)

tools: $(BUILD)/encbus $(BUILD)/encbus-sim

$(BUILD)/encbus: $(call objects,$(ENCBUS_SRC))
$(BUILD)/encbus-sim: $(call objects,$(SIM_SRC))
$(BUILD)/encbus $(BUILD)/encbus-sim:
	@$(SAY) '  LD      $@'
	@$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $^ $(ALL_LDLIBS)

$(BUILD)/obj/%.o: %.c $(BUILD)/flags
	@$(SAY) '  CC      $<'
	@mkdir -p $(@D)
	@$(CC) $(ALL_CPPFLAGS) $(ALL_CFLAGS) -MMD -MP -c -o $@ $<

# Changes with the compiler or its flags, so that a cross build starts afresh.
$(BUILD)/flags: FORCE
	@$(PKG_CONFIG) --print-errors --exists $(PACKAGES) || \
		{ echo 'On Debian, "tests/vm/deps.sh build" installs the libraries.' >&2; exit 1; }
	@mkdir -p $(@D)
	@echo '$(CC) $(CPPFLAGS) $(ALL_CFLAGS) $(LDFLAGS) $(VERSION)' >$@.new
	@cmp -s $@.new $@ && rm $@.new || mv $@.new $@

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)

# Modules. Kbuild writes beside the sources, so it is given a tree of links to them.

MODULE_SRC = Kbuild $(shell find driver uapi userspace/sim $(dir $(wildcard tests/*/Kbuild)) \
	     -type f \( -name '*.[ch]' -o -name Makefile -o -name Kbuild \) ! -name '*.mod.c')
MODULE_TARGET = $(abspath $(KDIR)) $(ARCH) $(CROSS_COMPILE)

modules:
	@test -e $(KDIR)/Makefile || { echo 'No kernel headers in $(KDIR): install them, or' \
		'set KDIR. "make tools" builds the programs alone.' >&2; exit 1; }
	@test "$$(cat $(MODULES_DIR)/target 2>/dev/null)" = '$(MODULE_TARGET)' || \
		rm -rf $(MODULES_DIR)
	@mkdir -p $(MODULES_DIR)
	@echo '$(MODULE_TARGET)' >$(MODULES_DIR)/target
	@find $(MODULES_DIR) -type l -delete
	@tar -cf - --no-recursion $(sort $(dir $(MODULE_SRC))) | tar -C $(MODULES_DIR) -xmf -
	@for file in $(MODULE_SRC); do ln -s "$(CURDIR)/$$file" $(MODULES_DIR)/$$file; done
	@$(MAKE) -C $(KDIR) M=$(abspath $(MODULES_DIR)) $(if $(WERROR),KCFLAGS=-Werror) modules

clean:
	rm -rf $(BUILD)

include tests/tests.mk
-include $(wildcard tests/*/*.mk packaging/*.mk)
