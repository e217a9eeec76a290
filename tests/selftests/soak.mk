# SPDX-License-Identifier: GPL-2.0-only
# The fault campaigns at their full length. ENCBUS_SEED=N picks others.

SOAK ?= profibus can k3

.PHONY: soak

soak:
	@tests/vm/deps.sh build guest
	@$(MAKE) -s WERROR=1 tools $(SOAK:%=$(BUILD)/selftests/soak-%)
	@status=0; for name in $(SOAK); do ENCBUS_SOAK=1 tests/vm/run.sh --counted --timeout 0 \
		$(BUILD)/selftests/soak-$$name || status=1; done; exit $$status
