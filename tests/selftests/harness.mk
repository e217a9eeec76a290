# SPDX-License-Identifier: GPL-2.0-only

# FIXTURE_SETUP() and FIXTURE_TEARDOWN() define functions that are not static.
$(BUILD)/obj/tests/selftests/%.o: private ALL_CFLAGS += -Wno-missing-prototypes
