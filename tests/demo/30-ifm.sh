#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# shellcheck source=tests/demo/lib.bash
. "$(dirname "$0")/lib.bash"

heading 'ifm encoders: speed, and teaching a gear factor'
background encbus-sim profibus --pty /run/ifm.tty --control /run/ifm.sim \
	'add 10 ifm position=81920 speed=4096' 'add 11 ifm steps=4096' 'add 12 ifm turns=1'
sed 's/^per_physical_steps.*/&\nsetup_mode = yes/' examples/ifm.conf >/run/teach.conf
run_on_pty /run/teach.conf /run/ifm.tty

watch_position hoist in_angl0 rad
dir=$(encoder hoist)
show cat "$dir"/in_anglvel0_{raw,scale}

encoder conveyor >/dev/null
show encbus teach conveyor start
show encbus-sim tell /run/ifm.sim set 11 position=12288
show encbus teach conveyor stop 400
encoder conveyor >/dev/null
show encbus list
