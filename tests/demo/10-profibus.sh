#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# shellcheck source=tests/demo/lib.bash
. "$(dirname "$0")/lib.bash"

heading 'PROFIBUS: standard encoders under the kernel master'
background encbus-sim profibus --pty /run/class.tty --control /run/class.sim \
	'add 6 class2 speed=8192' 'add 7 class1 bits=16 speed=1000' 'add 8 io ident=0x0a35 cfg=21'
run_on_pty examples/class2.conf /run/class.tty

watch_position spindle in_angl0 rad
dir=$(encoder spindle)
printf '\n$ iio_readdev -b 4 -s 4 %s angl0 count0 | od    # position and cycle\n' "${dir##*/}"
iio_readdev -b 4 -s 4 "${dir##*/}" angl0 count0 | od -An -tu4 -w8 | tee /run/scans
[ "$(wc -l </run/scans)" = 4 ]

show encbus-sim tell /run/class.sim unplug 6
await_state "$dir" offline
if show cat "$dir/in_angl0_raw"; then
	echo 'spindle has a position although it is unplugged' >&2
	exit 1
fi
show encbus-sim tell /run/class.sim plug 6
await_state "$dir" ok
show encbus list
