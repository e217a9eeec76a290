# SPDX-License-Identifier: GPL-2.0-only
# Out-of-tree build: every part is a module. In a kernel tree, Kconfig decides.

export CONFIG_ENCBUS := m
export CONFIG_PROFIBUS := m
export CONFIG_ENCBUS_PROFIBUS := m
export CONFIG_VRS485 := m

# SERIAL_DEV_BUS may be y or m.
ifneq ($(and $(CONFIG_OF),$(CONFIG_SERIAL_DEV_BUS)),)
export CONFIG_PROFIBUS_SERDEV := y
subdir-ccflags-y += -DCONFIG_PROFIBUS_SERDEV=1
endif

subdir-ccflags-y += -I$(src)/uapi

obj-y += driver/
obj-y += $(patsubst $(src)/%Kbuild,%,$(wildcard $(src)/tests/*/Kbuild))
