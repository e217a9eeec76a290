# SPDX-License-Identifier: GPL-2.0-only

.PHONY: bench
bench:
	@tests/bench/bench.sh $(if $(LONG),--long) $(if $(MASTER),--master "$$MASTER") $(PARTS)

$(BUILD)/bench/baseline: $(call objects,tests/bench/baseline.c)
$(BUILD)/bench/bench: $(call objects,$(filter-out %/baseline.c,$(wildcard tests/bench/*.c)) \
	$(wildcard tests/selftests/lib/*.c))
$(BUILD)/bench/baseline $(BUILD)/bench/bench:
	@$(SAY) '  LD      $@'
	@mkdir -p $(@D)
	@$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $^ $(ALL_LDLIBS)
