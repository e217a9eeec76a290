# SPDX-License-Identifier: GPL-2.0-only

obj-$(CONFIG_VRS485) += vrs485.o
vrs485-y := debugfs.o main.o port.o wire.o
