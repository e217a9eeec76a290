#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# shellcheck source=tests/demo/lib.bash
. "$(dirname "$0")/lib.bash"

heading 'A Gefran transducer with two magnets'
background encbus-sim profibus --pty /run/gefran.tty --control /run/gefran.sim \
	'add 125 gefran speed2=10000'
run_on_pty examples/gefran.conf /run/gefran.tty

watch_position ram in_distance1 m
dir=$(encoder ram)
show cat "$dir"/in_velocity1_{raw,scale}
show encbus preset ram --magnet 1 -4000
show cat "$dir"/in_distance0_{raw,preset_active}

show encbus-sim tell /run/gefran.sim set 125 missing=2
await_state "$dir" fault
show encbus list
if show cat "$dir/in_distance0_raw"; then
	echo 'ram has a position although a magnet is missing' >&2
	exit 1
fi
