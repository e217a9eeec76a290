# SPDX-License-Identifier: GPL-2.0-only

$(BUILD)/selftests/clients: | $(BUILD)/examples/control-loop

# With libiio alone, as its first lines tell the user
$(BUILD)/examples/control-loop: examples/control-loop.c $(BUILD)/flags
	@$(SAY) '  CC      $<'
	@mkdir -p $(@D)
	@$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $< -liio
