#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# "encbus k3" with no helper, the [interbus] section, and other people's Modbus programs.
# shellcheck disable=SC2317 # check calls the functions
# shellcheck source=tests/lint/lib.bash
. "$(dirname "$0")/../lint/lib.bash"

tmp=$(mktemp -d) || exit
server=
trap 'stop_server; rm -r "$tmp"' EXIT

stop_server() {
	[ -z "$server" ] || { kill "$server" && wait "$server"; }
	server=
}

await() {
	for _ in $(seq 1200); do
		"$@" && return
		sleep 0.05
	done
	echo "never: $*"
	return 1
}

# On a busy host the simulator may stand still for long.
start_ring() {
	stop_server
	rm -f "$tmp/log"
	encbus-sim k3 --encoders 2 --cycle-us 2500 --control "$tmp/control" --eeprom "$tmp/eeprom" \
		--write-config "$tmp/conf" "$@" 'all rpm=0 position=70000 ack_ms=20 store_ms=10' \
		2>"$tmp/log" &
	server=$!
	await grep -qs ready "$tmp/log"
	sed -i -e '/^modbus/a timeout_ms = 10000' -e '/^heartbeat/a heartbeat_timeout_ms = 60000' \
		"$tmp/conf"
}

tell() {
	encbus-sim tell "$tmp/control" "$@"
}

# has WHO KEY=VALUE...: as the simulator tells
has() {
	local state item

	state=" $(tell "$1") "
	for item in "${@:2}"; do
		[[ $state == *" $item "* ]] || { echo "no $item in$state" && return 1; }
	done
}

quietly() {
	"$@" >/dev/null
}

k3() {
	encbus k3 --config "$tmp/conf" "$@"
}

# gives STATUS WORDS COMMAND...
gives() {
	"${@:3}" >"$tmp/out" 2>&1
	[ $? = "$1" ] && grep -qF -- "$2" "$tmp/out" && return
	cat "$tmp/out"
	return 1
}

shows() {
	k3 show shaft1 --json | tr -d ' \n' | diff - <(printf '%s' '{"name":"shaft1",' \
		'"read_back":true,"steps_per_turn":4096,"turns":4096,"coding":"binary",' \
		'"direction":"cw","coding_number":3,"preset":0,"zero_shift":0,"offset":0}') &&
		has 1 transfers=0 stores=0 && has 2 read_backs=0
}

sets() {
	gives 0 '512 turns' k3 set shaft1 Turns=3600 steps_per_turn=0x400 coding=signed preset=-7 &&
		has 1 steps_per_turn=1024 turns=3600 coding=1 preset=-7 stores=1 breaches=0 &&
		gives 0 'not by both' k3 set shaft1 direction=ccw zero_shift=-1 &&
		has 1 coding=2 zero_shift=-1 && has ring split_requests=0 stray_writes=0
}

shifts() {
	quietly k3 zero-shift shaft1 && has 1 position=-7 shifts=1 &&
		quietly k3 zero-shift shaft1 -9 && has 1 position=-9 shifts=2
}

checks_first() {
	gives 1 '25 bits' k3 set shaft2 steps_per_turn=8193 &&
		gives 1 'set preset too' k3 set shaft2 offset=5 &&
		gives 1 '0 to 16777215' k3 zero-shift shaft2 -1 && has 2 transfers=0 shifts=0
}

survives_a_refusal() {
	gives 1 'invalid parameters' k3 set shaft2 steps_per_turn=500000 turns=1 &&
		has 2 status=0x00011170 control=0x00000000 stores=0
}

transfers() {
	tell 2 | sed 's/.*transfers=\([0-9]*\).*/\1/'
}

transferred() {
	[ "$(transfers)" -ge "$1" ]
}

aborts() {
	local pid

	tell 2 ack_ms=900
	encbus k3 --config "$tmp/conf" set shaft2 steps_per_turn=8 turns=8 coding=5 preset=1 \
		zero_shift=1 offset=1 2>"$tmp/err" &
	pid=$!
	await transferred 3 && gives 1 'another "encbus k3"' k3 show shaft2
	kill -INT $pid
	wait $pid
	[ $? = 1 ] && grep -q 'old parameters stay' "$tmp/err" &&
		has 2 control=0x00000000 stores=0 aborts=1 steps_per_turn=4096
}

aborts_after_a_lost_connection() {
	local pid before

	before=$(transfers)
	k3 set shaft2 steps_per_turn=8 turns=8 coding=5 preset=1 2>"$tmp/err" &
	pid=$!
	await transferred $((before + 1)) && tell ring fault=busy
	wait $pid
	[ $? = 1 ] && grep -q 'nothing was changed' "$tmp/err" && has 2 control=0x00000000 stores=0 &&
		await quietly has 2 aborts=2
}

clears() {
	tell 2 malfunction=3 ack_ms=20 && gives 1 'memory error' k3 show shaft2 &&
		quietly k3 clear shaft2 && has 2 status=0x00011170 stores=0
}

mbpoll_reads() {
	local port
	local -a poll=(mbpoll -0 -1 -o 10 127.0.0.1)

	port=$(tell ring | sed 's/.*port=\([0-9]*\).*/\1/')
	gives 0 $'[2]: \t70000' "${poll[@]}" -p "$port" -r 2 -t 4:int -B &&
		gives 0 $'[203]: \t0x0237' "${poll[@]}" -p "$port" -r 202 -c 2 -t 3:hex
}

names_a_stopped_ring() {
	tell ring run=no && gives 1 'status word is 0x00c0' k3 show shaft1
}

resets() {
	has 1 turns=3600 && quietly k3 reset shaft1 && has 1 turns=4096 coding=3 zero_shift=0
}

# refused WORDS SED-SCRIPT
refused() {
	sed "$2" examples/k3.conf >"$tmp/bad" && gives 1 "$1" encbus check "$tmp/bad"
}

# reads PLAN: of the config on standard input
reads() {
	cat >"$tmp/plan" && encbus check --json "$tmp/plan" 2>/dev/null | /usr/bin/python3 -c '
import json, sys
plan = json.load(sys.stdin)["buses"][0]["reads"]
print(*("%(address)d+%(length)d" % read for read in plan))' | diff - <(echo "$1")
}

full_ring() {
	printf '%s\n' '[interbus r]' 'modbus = [::1]'
	for ((i = 0; i < $1; i++)); do
		printf '[encoder e%d]\nbus=r\nprofile=k3\ninput=%d\noutput=%d\n' $i $((2 * i)) \
			$((2000 + 2 * i))
	done
}

start_ring --modbus 0
check 'show reads all and writes nothing' shows
check 'set stores once, and warns' sets
check 'zero-shift, with the stored preset and a new one' shifts
check 'the rules are checked first' checks_first
check 'a refusal leaves the encoder in operation' survives_a_refusal
check 'Ctrl-C aborts' aborts
check 'so does a lost connection' aborts_after_a_lost_connection
check 'clear' clears
check 'mbpoll reads the simulator' mbpoll_reads
check 'a stopped ring is named' names_a_stopped_ring
check 'the simulator refuses a command whole' gives 1 'does not go with' tell 2 rpm=1 offset=9
check 'a name that the config lacks' gives 1 'no K3 encoder of this name' k3 show none
stop_server
check 'a server that is gone' gives 1 'Connection refused' k3 show shaft1

start_ring --image "$tmp/image" --low-byte-first
check 'the EEPROM lasts, and reset through an image' resets
stop_server

tests/selftests/lib/k3-pymodbus.py >"$tmp/port" &
server=$!
await test -s "$tmp/port"
printf '%s\n' '[interbus r]' "modbus = 127.0.0.1:$(<"$tmp/port")" 'unit = 7' 'read_function = 4' \
	'timeout_ms = 10000' '[encoder e]' 'bus = r' 'profile = k3' 'input = 10' 'output = 20' \
	>"$tmp/conf"
check 'set through pymodbus' gives 0 'turns: 16' k3 set e turns=16
sed -i 's/output = 20/output = 30/' "$tmp/conf"
check 'a register that pymodbus lacks' gives 1 'write registers 30 to 31' k3 show e

check 'no config and no helper' gives 1 'give --config' encbus k3 show none
check 'a value out of range' gives 2 '1 to 33554431' encbus k3 set e turns=0
check 'a key twice' gives 2 'direction is given twice' encbus k3 set e coding=4 direction=cw
check 'an unknown key' gives 2 'there are steps_per_turn' encbus k3 set e steps=4

check 'the example has no warning' quietly encbus check examples/k3.conf
check 'what vouches for the inputs is read first' reads '200+4 0+4' <examples/k3.conf
check 'no word is split between reads' reads '0+122 122+78' < <(full_ring 100)
full_ring 513 >"$tmp/large"
check 'more than 512 encoders' gives 1 'takes 512 devices' encbus check "$tmp/large"
full_ring 1 >"$tmp/blind"
check 'no way to see a stop' gives 0 'looks like a shaft at rest' encbus check "$tmp/blind"
sed '$a read_back = no' examples/k3.conf >"$tmp/uncoded"
check 'no way to learn the coding' gives 0 'unless coding is stated' encbus check "$tmp/uncoded"
check 'two transports' refused 'either modbus' '/^poll_us/a image = /dev/uio0'
check 'a bad port' refused '1 to 65535' 's/:1502 /:70000 /'
check 'outputs that overlap' refused 'overlaps the output of turret' 's/= 102/= 101/'
check 'an output on an input' refused 'overlaps the input of table' 's/= 100$/= 3/'
check 'an output on the heartbeat' refused 'overlaps heartbeat_register' 's/= 102/= 201/'
check 'half a word at the end' refused '65534' 's/= 102/= 65535/'
check 'a coding against its direction' refused 'means direction = ccw' 's/= binary/= 4/'
check 'a range beyond 25 bits' refused '25 bits' '/^coding/a turns = 16384'
check 'a status that cannot come' refused 'outside status_mask' '/^poll_us/a status_mask = 1'
check 'an ID list with no place in it' refused '"ring_position" is missing' '/position = 2/d'
check 'an age limit within the cycle' refused 'longer than' '/^coding/a max_age_ms = 5'
