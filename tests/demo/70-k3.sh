#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# shellcheck source=tests/demo/lib.bash
. "$(dirname "$0")/lib.bash"

heading 'INTERBUS: TR-Electronic K3 encoders behind a PLC'
control=/run/k3-demo
background encbus-sim k3 --modbus 1502 --encoders 2 --cycle-us 10000 --control $control
for _ in $(seq 200); do
	[ -S $control ] || sleep 0.05
done
# An emulated machine is slow.
sed 's/^poll_us.*/poll_us = 30000\nlatency_us = 500000/' examples/k3.conf >/run/k3.conf
background encbus run /run/k3.conf

watch_position turret in_angl0 rad
dir=$(encoder turret)
show encbus k3 set table steps_per_turn=3600 coding=gray
show encbus-sim tell $control 2 rpm=0
show encbus preset table 900
[ "$(<"$(encoder table)/in_angl0_raw")" = 900 ]
show encbus list

show encbus-sim tell $control ring run=no
await_state "$dir" offline
show encbus list
