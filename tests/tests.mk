# SPDX-License-Identifier: GPL-2.0-only
# The test programs, and the targets that run them.

demo shell:
	@tests/vm/demo.sh $@

test:
	@tests/run.sh $(SUITE)

test-all:
	@tests/run.sh --all $(SUITE)

# The rest of the kernel's protocol logic, for the tests that run it on the host
MASTER_SRC := $(addprefix driver/profibus/,link.c own.c look.c debris.c master.c slave.c \
	      exchange.c cycle.c job.c learn.c survey.c ring.c monitor.c)

# tests/unit/sim_*.c test the simulator, the others the encbus program.
UNIT_TESTS := $(patsubst tests/%.c,$(BUILD)/%,$(wildcard tests/unit/*.c))
SIM_UNIT_TESTS := $(filter $(BUILD)/unit/sim_%,$(UNIT_TESTS))

$(SIM_UNIT_TESTS): $(call objects,$(filter-out %/sim/main.c,$(SIM_SRC)))
$(filter-out $(SIM_UNIT_TESTS),$(UNIT_TESTS)): \
	$(call objects,$(filter-out %/cli/main.c,$(ENCBUS_SRC)))
$(BUILD)/unit/captures: $(call objects,$(MASTER_SRC))
$(UNIT_TESTS): $(BUILD)/unit/%: $(BUILD)/obj/tests/unit/%.o \
	       $(call objects,$(wildcard tests/unit/lib/*.c))
	@$(SAY) '  LD      $@'
	@mkdir -p $(@D)
	@$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $^ $(ALL_LDLIBS) -lcmocka

SELFTESTS := $(patsubst tests/%.c,$(BUILD)/%,$(wildcard tests/selftests/*.c))

# The harness comes from the kernel's source, and is not written for our warnings.
$(BUILD)/obj/tests/selftests/%.o: private ALL_CFLAGS += -Wno-sign-compare -Wno-shadow \
	-Wno-missing-prototypes \
	-isystem $(KERNEL_SOURCE)/tools/testing/selftests
KERNEL_SOURCE = $(eval KERNEL_SOURCE := $(shell tests/vm/kernel.sh source))$(KERNEL_SOURCE)

$(BUILD)/selftests/can-tools: $(call objects,$(addprefix userspace/,can/link.c util/alloc.c util/log.c \
	util/excerpt.c))
$(SELFTESTS): $(BUILD)/selftests/%: $(BUILD)/obj/tests/selftests/%.o \
	      $(call objects,$(wildcard tests/selftests/lib/*.c))
	@$(SAY) '  LD      $@'
	@mkdir -p $(@D)
	@$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $^ $(ALL_LDLIBS)
