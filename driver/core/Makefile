# SPDX-License-Identifier: GPL-2.0-only

obj-$(CONFIG_ENCBUS) += encbus-core.o
encbus-core-y := encoder.o channels.o check.o scale.o
encbus-core-y += feed.o feed-bus.o feed-encoder.o feed-request.o feed-sample.o
