# SPDX-License-Identifier: GPL-2.0-only

obj-$(CONFIG_VRS485) += vrs485.o
vrs485-y := debugfs.o main.o models.o port.o receive.o send.o wire.o
