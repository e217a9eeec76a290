#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# main.sh demo|shell [live]: the guest's side of "make demo" and "make shell".
# shellcheck source=tests/demo/lib.bash
. "$(dirname "$0")/lib.bash"

if [ "$1" = demo ]; then
	for part in tests/demo/[0-9]*.sh; do
		"$part"
	done
	[ "${2-}" = live ] || exit 0
fi

heading 'Encoders that keep running'
background encbus-sim profibus --pty /run/live.tty --control /run/sim \
	'add 6 class2 speed=3000' 'add 7 class1 bits=16 speed=1500' \
	'add 8 io ident=0x0a35 cfg=21'
run_on_pty examples/class2.conf /run/live.tty >/dev/null 2>/run/encbus.log
encoder spindle >/dev/null

if [ "$1" = demo ]; then
	encbus watch
	exit
fi

cat <<END

You are root in a guest that sees the host's files; what you write is lost at "exit".
"encbus run /run/live.tty.conf" is running, and logs to /run/encbus.log. Try:

  encbus list
  cat $(encoder spindle)/in_angl0_raw
  encbus watch
  encbus-sim tell /run/sim unplug 6

END
PS1='guest# ' bash --norc || true
