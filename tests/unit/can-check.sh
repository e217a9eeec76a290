#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# "encbus check" on [can] sections, and the usage of "encbus can".
# shellcheck disable=SC2317 # check calls the functions
# shellcheck source=tests/lint/lib.bash
. "$(dirname "$0")/../lint/lib.bash"

tmp=$(mktemp -d) || exit
trap 'rm -r "$tmp"' EXIT

# says STATUS WORDS COMMAND...
says() {
	local status=$1 words=$2

	shift 2
	"$@" >"$tmp/out" 2>&1
	[ $? = "$status" ] && grep -qF -- "$words" "$tmp/out" && return
	cat "$tmp/out"
	return 1
}

# config STATUS WORDS BUS-KEYS ENCODER-KEYS...: the keys are parted by blanks
config() {
	local status=$1 words=$2 count=0 keys

	printf '[can press]\ninterface=can0\n%s\n' "${3// /$'\n'}" >"$tmp/conf"
	shift 3
	for keys; do
		printf '[encoder e%d]\nbus=press\nprofile=temposonics\nresolution_um=5\n%s\n' \
			$((++count)) "${keys// /$'\n'}"
	done >>"$tmp/conf"
	says "$status" "$words" encbus check "$tmp/conf"
}

# unwarned BUS-KEYS ENCODER-KEYS...
unwarned() {
	config 0 'has preset' "$@" && ! grep -i warning "$tmp/out"
}

without_resolution() {
	grep -v resolution_um examples/temposonics.conf >"$tmp/conf"
	says 1 'resolution_um is missing' encbus check "$tmp/conf"
}

full=(node={1..4}' magnets=30')

check 'the example' says 0 'has preset: no' encbus check examples/temposonics.conf
check 'a nearly full bus' config 0 'worst cycle us: 8800' 'bitrate=1M poll_us=10000' "${full[@]}"
check 'no room for stuff bits' config 0 'no room' 'bitrate=1M poll_us=7256' "${full[@]}"
check 'no room for a first status' config 0 'below the 9280 us' 'bitrate=1M poll_us=9279' "${full[@]}"
check 'which can be done without' unwarned 'bitrate=1M poll_us=9279 status_first=no' "${full[@]}"
check 'an even count that nothing verifies' config 0 'cannot be verified without node or serial' \
	'' 'position_id=1 status_id=2 magnets=4'
check 'counts that show themselves' unwarned '' 'position_id=1 status_id=2 magnets=3' \
	'node=1 magnets=4'
check 'a period too short' config 1 '7256 to 8800 us' 'bitrate=1M poll_us=7255' "${full[@]}"
check 'too short for one block' config 1 'too short' 'bitrate=125k poll_us=2000' node=1
check 'no limit without a rate' config 0 'only with bitrate' poll_us=100 "${full[@]}"
check 'a rate beyond CAN' config 1 '10000 to 1000000' bitrate=2M
check 'one identifier twice' config 1 'identifier 0x100 on press' '' \
	'node=1 position_id=0x100' 'node=2 status_id=256'
check 'one for both' config 1 'identifier 0x100' '' 'node=1 position_id=0x100 status_id=0x100'
check 'one for programming' config 1 'for programming' '' 'node=1 status_id=0x7e9'
check 'one too high' config 1 '0 to 0x7ef' '' 'node=1 position_id=0x7f0'
check 'one node twice' config 1 'node 4 on press' '' node=4 node=4
check 'one serial number twice' config 1 'serial number 07020235' '' serial=07020235 serial=7020235
check 'a bad serial number' config 1 'eight digits' '' serial=0x97020235
check 'too many magnets' config 1 '1 to 30' '' 'node=1 magnets=31'
check 'no way to find it' config 1 'needs node or serial' '' 'position_id=1 status_id=2'
check 'a preset' config 1 'has no preset' '' 'node=1 preset=yes'
check 'an age below the period' config 1 'before the next' '' 'node=1 max_age_ms=10'
check 'a masked-out fault' config 1 'outside status_mask' '' \
	'node=1 status_mask=0x0f eeprom_fault_mask=0x10'
check 'too many encoders' config 1 'at most 128' '' node={0..128}
check 'no resolution' without_resolution

check 'set needs a value' says 2 'what to set' encbus can set can0 --node 1
check 'show takes none' says 2 'only "set"' encbus can show can0 --node 1 --magnets 2
check 'a node id needs the label' says 2 'needs --serial' encbus can set can0 --node 1 --new-node 2
check 'set checks its values' says 2 'for programming' \
	encbus can set can0 --node 1 --position-id 0x7e5
