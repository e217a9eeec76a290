#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# The spec of the "encbus" family, as the kernel's own tools use it, and the manual's example.
#
# Guest-all: --counted env YNL=$(tests/vm/kernel.sh source)/tools/net/ynl
# shellcheck disable=SC2317 # check calls the functions
# shellcheck source=tests/lint/lib.bash
. "$(dirname "$0")/../lint/lib.bash"

spec=Documentation/netlink/specs/encbus.yaml
device=/sys/bus/iio/devices/iio:device0

feeds() {
	for _ in $(seq 3000); do
		[ "$(cat $device/state 2>/dev/null)" != ok ] || return 0
		kill -0 "$feeder" || break
		sleep 0.1
	done
	return 1
}

presets() {
	echo 1000000 >$device/in_angl0_preset && [ "$(<$device/in_angl0_raw)" -ge 1000000 ]
}

dumps() {
	"$YNL/cli.py" --no-schema --spec $spec --dump encoder-get >/run/dump &&
		grep -q "'label': 'shaft'" /run/dump && grep -q "'state': 'ok'" /run/dump &&
		grep -q "'den': 4096" /run/dump
}

goes() {
	kill "$feeder"
	# This is a subshell, which cannot wait for it.
	for _ in $(seq 20); do
		[ -e $device ] || return 0
		sleep 0.1
	done
	return 1
}

modprobe encbus-core
PYTHONPATH=$YNL examples/feed.py $spec &
feeder=$!
check 'the example feeds an encoder' feeds
check 'it takes a preset' presets
check 'cli.py dumps it' dumps
check 'it goes with its process' goes
