# SPDX-License-Identifier: GPL-2.0-only

obj-$(CONFIG_PROFIBUS) += profibus.o

# Protocol logic, which also builds on the host
profibus-y := frame.o receiver.o link.o own.o look.o debris.o plan.o spec.o master.o slave.o \
	      exchange.o cycle.o job.o learn.o survey.o ring.o monitor.o

profibus-y += bus.o device.o loader.o request.o send.o thread.o port.o uart.o ldisc.o trace.o
profibus-y += netlink.o netlink-bus.o netlink-slave.o
profibus-$(CONFIG_PROFIBUS_SERDEV) += serdev.o of.o

# For define_trace.h to find tracepoints.h
CFLAGS_thread.o := -I$(src)
