#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# The schemas in dt-bindings, and "encbus check --dts" against them.
# shellcheck disable=SC2317 # check calls the functions
# shellcheck source=tests/lint/lib.bash
. "$(dirname "$0")/../lint/lib.bash"

tmp=$(mktemp -d) || exit
trap 'rm -r "$tmp"' EXIT

# tree NAME: compile the nodes on standard input, each under a UART of its own
tree() {
	awk 'BEGIN { print "/dts-v1/; / {" }
		/^profibus \{/ { print "uart" ++count " {" }
		{ print }
		/^\};/ { print "};" }
		END { print "};" }' | dtc -o "$tmp/$1.dtb"
}

# dt-validate always succeeds. The core schemas' remarks on the bare root are not ours.
validate() {
	[ -s "$tmp/schema.json" ] || return
	dt-validate -m -s "$tmp/schema.json" "$@" 2>&1 | grep -vE '\.dtb: /: |root-node.yaml'
	true
}

# Every key that has a property, over three lines, since some exclude each other
cat >"$tmp/all.conf" <<'END'
[profibus ring]
port = /dev/ttyS1
baud = 500k
address = 1
cycle_us = 50000
latency_us = 300
watchdog_ms = 500
retries = 3
min_tsdr_bits = 20
slot_bits = 400
priority = 70
cpu = 0
freeze = yes
masters = many
hsa = 31
ttr_bits = 30000
gap_factor = 5
rs485 = yes
[slave terminal]
bus = ring
address = 26
ident = 0x0a35
cfg = 21
dpv1 = yes
prm = 80 00 00
sync = yes
freeze = yes
groups = 1, 3
alarms = process
alarm_sap = 50
max_age_ms = 900
max_record_len = 64
record_timeout_ms = 2000
[encoder hoist]
bus = ring
address = 10
profile = ifm-2.2
physical_steps_per_turn = 8192
physical_turns = 4096
speed_signed = no
speed_scaled = no

[profibus clock]
port = /dev/ttyS2
baud = 12M
isochronous = yes
cycle_us = 4000
t_dx_us = 500
t_i_us = 500
t_o_us = 1000
t_mapc = 2
t_pll_w_ns = 2000
t_pll_d_ns = 100
[encoder axis]
bus = clock
address = 3
profile = profidrive
auto_ack = yes
position_word = xist1
xist1_shift = 7
physical_steps = 8192

[profibus ear]
port = /dev/ttyS3
baud = 9600
listen = yes
END

schemas_are_valid() {
	dt-doc-validate -u dt-bindings dt-bindings/*.yaml &&
		dt-mk-schema -j -o "$tmp/schema.json" dt-bindings
}

every_property_has_a_schema() {
	local name

	sed -nE 's/.*(BUS|SLAVE)_PROPERTY\("([^"]+)".*/\2/p' driver/profibus/properties.h |
		while read -r name; do
			grep -q "^  encbus,$name:" dt-bindings/*.yaml || echo "$name has none"
		done
}

# The overlay is applied to what it needs of its board.
all_nodes_are_valid() {
	local file

	grep -l '^\[profibus' examples/*.conf tests/dt/*.conf "$tmp/all.conf" | while read -r file; do
		encbus check --dts "$file" 2>/dev/null || echo "$file has no node"
	done | tree configs || return
	sed -n '/^examples:/,${/^examples:\|^  - |/!p}' -s dt-bindings/*.yaml |
		awk 'BEGIN { print "/dts-v1/; / {" } /^    [a-z]+ \{/ { print "example" ++count " {" }
			{ print } /^    \};/ { print "};" } END { print "};" }' |
		dtc -o "$tmp/examples.dtb" || return
	echo '/dts-v1/; / { gpio: pins {}; uart3: uart {}; };' | dtc -@ -o "$tmp/board.dtb" &&
		dtc -@ -o "$tmp/overlay.dtbo" dt-bindings/raspberry-pi-4.dtso &&
		fdtoverlay -i "$tmp/board.dtb" -o "$tmp/pi.dtb" "$tmp/overlay.dtbo" &&
		validate "$tmp"/{configs,examples,pi}.dtb
}

bad_nodes_are_not() {
	local words

	encbus check --dts tests/dt/plant.conf 2>/dev/null |
		sed 's/<1500000>/<115200>/; /0x1234/d; s/option-linear/option-liner/; s/<125>/<126>/' |
		tree bad && validate "$tmp/bad.dtb" >"$tmp/out" || return
	for words in '115200 is not one of' "'encbus,ident' is a required" option-liner \
		'126 is greater'; do
		grep -qF "$words" "$tmp/out" || { echo "no $words in:" && cat "$tmp/out"; }
	done
}

# has NODE PROPERTY VALUE [TYPE]
has() {
	local value

	value=$(fdtget -t "${4-u}" "$tmp/all.dtb" "$1" "$2") && [ "$value" = "$3" ] ||
		echo "$1 has $2 = $value, not $3"
}

values_are_the_configs() {
	encbus check --dts "$tmp/all.conf" 2>/dev/null | tree all || return
	has /uart1/profibus current-speed 500000
	has /uart1/profibus encbus,many-masters ''
	has /uart1/profibus/slave@1a reg 26
	has /uart1/profibus/slave@1a encbus,groups 5
	has /uart1/profibus/slave@1a encbus,cfg 21 bx
	has /uart1/profibus/slave@1a encbus,alarm-sap ''
	has /uart1/profibus/encoder@a compatible encbus,ifm-2.2 s
	has /uart2/profibus encbus,t-o-ns 1000000
	has /uart2/profibus/encoder@3 encbus,option-xist1-shift 7
	has /uart2/profibus/encoder@3 encbus,isochronous ''
	has /uart3/profibus encbus,listen ''
	[ "$(encbus check --dts --bus clock "$tmp/all.conf" 2>/dev/null | grep -c '^profibus')" = 1 ]
}

# says STATUS WORDS ARGUMENT...: a failure prints no node
says() {
	encbus check "${@:3}" >"$tmp/out" 2>"$tmp/err"
	[ $? = "$1" ] && grep -qF -- "$2" "$tmp/err" && { [ "$1" = 0 ] || [ ! -s "$tmp/out" ]; } ||
		! cat "$tmp/err"
}

{ cat tests/dt/plant.conf && printf '[profibus b]\ndevice = profibus0\n'; } >"$tmp/no-rate"

check 'dt-doc-validate' schemas_are_valid
check 'every property that the kernel reads has a schema' every_property_has_a_schema
check 'dt-validate: configs, examples and the overlay' all_nodes_are_valid
check 'dt-validate finds bad nodes' bad_nodes_are_not
check 'a node has the values of its config' values_are_the_configs
check 'a node needs a rate' says 1 'needs "baud"' --dts "$tmp/no-rate"
check 'a file with no PROFIBUS' says 1 'no [profibus NAME]' --dts examples/k3.conf
check 'an unknown bus' says 1 'no [profibus b]' --dts --bus b examples/class2.conf
check 'not with --json' says 2 'either' --dts --json examples/class2.conf
