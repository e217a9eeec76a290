# SPDX-License-Identifier: GPL-2.0-only

obj-$(CONFIG_ENCBUS_PROFIBUS) += encbus-profibus.o
encbus-profibus-y := encoder.o prm-codec.o

obj-$(CONFIG_ENCBUS_PROFIBUS) += encbus-class.o encbus-gefran.o encbus-ifm.o encbus-profidrive.o
encbus-class-y := class.o class-codec.o
encbus-gefran-y := gefran.o gefran-codec.o
encbus-ifm-y := ifm.o ifm-codec.o
encbus-profidrive-y := profidrive.o profidrive-codec.o
