# SPDX-License-Identifier: GPL-2.0-only

obj-$(CONFIG_ENCBUS) += core/
obj-$(CONFIG_PROFIBUS) += profibus/
obj-$(CONFIG_ENCBUS_PROFIBUS) += profiles/
obj-$(CONFIG_VRS485) += vrs485/
