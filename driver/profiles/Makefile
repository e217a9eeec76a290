# SPDX-License-Identifier: GPL-2.0-only
# A profile NAME is the module encbus-NAME, made of NAME.c and NAME-codec.c.

obj-$(CONFIG_ENCBUS_PROFIBUS) += encbus-profibus.o
encbus-profibus-y := encoder.o

profiles := $(patsubst %-codec.c,%,$(notdir $(wildcard $(srctree)/$(src)/*-codec.c $(src)/*-codec.c)))

obj-$(CONFIG_ENCBUS_PROFIBUS) += $(sort $(profiles:%=encbus-%.o))
$(foreach name,$(profiles),$(eval encbus-$(name)-y := $(name).o $(name)-codec.o))
