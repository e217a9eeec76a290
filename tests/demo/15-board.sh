#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# shellcheck source=tests/demo/lib.bash
. "$(dirname "$0")/lib.bash"

heading "A model of the i.MX 8M's UART, which turns round late and delivers only at idle"
debug=/sys/kernel/debug
modprobe dp-test-responder
echo imx-dma >$debug/vrs485/line0/port0/model
echo 'add 6 class2 speed=8192' >$debug/dp-test-responder/line0

# Nothing here is about the port. An emulated machine can stall, hence the watchdog and the age.
cat >/run/board.conf <<END
[profibus board]
port = /dev/ttyVRS0p0
baud = 1.5M
cycle_us = 20000
watchdog_ms = 0

[encoder axis]
bus = board
address = 6
profile = class2
ident = 0x4711
max_age_ms = 2000
END
show cat /run/board.conf
background encbus run /run/board.conf

watch_position axis in_angl0 rad
show encbus diag board | tee /run/board.diag
grep -q 'latency: measured' /run/board.diag
