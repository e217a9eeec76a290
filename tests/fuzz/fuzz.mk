# SPDX-License-Identifier: GPL-2.0-only
# The libFuzzer targets. They need clang, so they have a build folder of their own.

FUZZERS := $(basename $(notdir $(wildcard tests/fuzz/*.c)))
FUZZ_SECONDS ?= 600
FUZZ_CFLAGS := -O1 -gline-tables-only -fsanitize=fuzzer-no-link,address,undefined \
	       -fno-sanitize-recover=all -Wno-c2x-extensions -Wno-bitwise-instead-of-logical
FUZZED_SRC := $(filter-out $(addprefix userspace/,cli/% doctor/% scan/% trace/% watch/%), \
	      $(ENCBUS_SRC)) $(addprefix userspace/doctor/,files.c host.c preempt.c) \
	      $(MASTER_SRC)

.PHONY: fuzz fuzzers

fuzz:
	@tests/vm/deps.sh build test-fuzz
	@$(MAKE) -s fuzzers
	@status=0; for name in $(FUZZERS); do \
		tests/fuzz/run.sh $$name $(FUZZ_SECONDS) || status=1; done; exit $$status

fuzzers:
	@$(MAKE) BUILD=build/fuzz CC=clang CFLAGS='$(FUZZ_CFLAGS)' $(FUZZERS:%=build/fuzz/fuzz-%)

$(BUILD)/fuzz-config: private LDLIBS += -Wl,--wrap=gsd_load
$(FUZZERS:%=$(BUILD)/fuzz-%): $(BUILD)/fuzz-%: $(BUILD)/obj/tests/fuzz/%.o \
			      $(call objects,$(FUZZED_SRC))
	@$(SAY) '  LD      $@'
	@$(CC) $(ALL_CFLAGS) -fsanitize=fuzzer $(LDFLAGS) -o $@ $^ $(ALL_LDLIBS)
