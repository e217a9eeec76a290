# SPDX-License-Identifier: GPL-2.0-only
# What the parts of the demo share.

set -euo pipefail

started=()

heading() {
	printf '\n=== %s\n' "$*"
}

# show COMMAND...: run it as if it had been typed
show() {
	printf '\n$ %s\n' "$*"
	"$@"
}

# background COMMAND...: it is stopped when the part ends, the latest first
background() {
	printf '\n$ %s &\n' "$*"
	"$@" &
	started=("$!" "${started[@]}")
}

stop_started() {
	local pid

	for pid in "${started[@]}"; do
		kill "$pid" && wait "$pid"
	done 2>/dev/null || true
}
trap stop_started EXIT

# run_on_pty CONFIG PTY: run it there, once encbus-sim has made that. An emulated machine is slow.
run_on_pty() {
	for _ in $(seq 200); do
		[ ! -e "$2" ] || break
		sleep 0.05
	done
	sed "s|^port.*|port = $2|; s/^cycle_us.*/cycle_us = 20000\nlatency_us = 500000\nwatchdog_ms = 0/" \
		"$1" >"$2.conf"
	background encbus run "$2.conf"
}

# await_state FOLDER STATE
await_state() {
	for _ in $(seq 200); do
		[ "$(<"$1/state")" != "$2" ] || return 0
		sleep 0.05
	done
	echo "$1 is not in the state $2" >&2
	return 1
}

# encoder NAME: print its folder in sysfs, once it has a position
encoder() {
	local dir

	for _ in $(seq 200); do
		for dir in /sys/bus/iio/devices/iio:device*; do
			if [ -e "$dir" ] && [ "$(<"$dir/label")" = "$1" ] &&
				[ "$(<"$dir/state")" = ok ]; then
				echo "$dir"
				return
			fi
		done
		sleep 0.05
	done
	echo "$1 has no position" >&2
	return 1
}

# watch_position NAME CHANNEL UNIT: read it a few times; fails unless it moves
watch_position() {
	local dir raw first='' scale

	dir=$(encoder "$1")
	scale=$(<"$dir/$2_scale")
	printf '\n$ cat %s    # %s; times %s is %s\n' "$dir/$2_raw" "$1" "$scale" "$3"
	for _ in 1 2 3 4; do
		# Bash's own $(<FILE) would hide an ENODATA.
		raw=$(cat "$dir/$2_raw")
		first=${first:-$raw}
		awk -v raw="$raw" -v scale="$scale" -v unit="$3" \
			'BEGIN { printf "%10d    # %.6f %s\n", raw, raw * scale, unit }'
		sleep 0.1
	done
	[ "$raw" != "$first" ] || { echo "$1 does not move" >&2 && return 1; }
}
