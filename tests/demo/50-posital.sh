#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# shellcheck source=tests/demo/lib.bash
. "$(dirname "$0")/lib.bash"

heading 'POSITAL encoders: parameters, preset and errors'
background encbus-sim profibus --pty /run/posital.tty --control /run/posital.sim 'add 7-8 posital'
sed '/^isochronous\|^t_pll/d' examples/posital.conf >/run/posital.conf
run_on_pty /run/posital.conf /run/posital.tty

left=$(encoder gantry_left)
show encbus param gantry_left P979
show encbus-sim tell /run/posital.sim set 7 speed=0
show encbus preset gantry_left 0
[ "$(<"$left/in_angl0_raw")" = 0 ]

show encbus-sim tell /run/posital.sim set 7 error=0x0f01
await_state "$left" fault
show encbus list
show encbus ack gantry_left
await_state "$left" ok
stop_started

heading 'The same on an isochronous cycle: one latch, so one timestamp'
slaves=/sys/kernel/debug/dp-test-responder/line0
modprobe dp-test-responder

# An emulated machine jitters by milliseconds: the longest cycle, and encoders that bear anything.
echo 'add 7-8 posital window_us=16000 tolerated_pulses=255' >$slaves
sed 's|^port.*|port = /dev/ttyVRS0p0|
	s/^cycle_us.*/cycle_us = 32000\nt_o_us = 30000\nlatency_us = 20000/
	s/^baud.*/&\nretries = 8\nwatchdog_ms = 0/
	s/^profile.*/&\ntolerated_failures = 255/' examples/posital.conf >/run/posital.conf
background encbus run /run/posital.conf

if encoder gantry_right >/dev/null; then
	show encbus watch --csv --count 6 --seconds 5 gantry_left gantry_right
else
	show encbus stats line1 | grep -E 'overruns: [1-9]'
	echo 'This host is too busy to keep a clock, and so the encoders give no position.'
fi
stop_started
echo 'remove all' >$slaves
