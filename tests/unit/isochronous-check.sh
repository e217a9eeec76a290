#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# "encbus check" on POSITAL encoders: their bytes, the cycle's budget, and the manual's rules.
# shellcheck disable=SC2317 # check calls the functions
# shellcheck source=tests/lint/lib.bash
. "$(dirname "$0")/../lint/lib.bash"

tmp=$(mktemp -d) || exit
trap 'rm -r "$tmp"' EXIT

clock='baud=1.5M;isochronous=yes'
scaled='steps_per_turn=8192;range=33554432'

# run BUS ENCODER...: the keys of each section, with ";" between them
run() {
	local address=7

	{
		echo "[profibus line];port=/dev/ttyS1;$1"
		for keys in "${@:2}"; do
			echo "[encoder e$address];bus=line;address=$((address++));profile=profidrive;$keys"
		done
	} | tr ';' '\n' >"$tmp/conf"
	encbus check "$tmp/conf" >"$tmp/out" 2>"$tmp/err"
}

# shows LINES BUS ENCODER...: it is taken with no warning, and the report has all these lines
shows() {
	run "${@:2}"
	cat "$tmp/err"
	tr ';' '\n' <<<"$1" | grep -vxFf <(sed 's/^ *//' "$tmp/out") | sed 's/^/missing: /'
}

# says STATUS WORDS BUS ENCODER...
says() {
	run "${@:3}"
	[ $? = "$1" ] && grep -qF -- "$2" "$tmp/err" && return
	cat "$tmp/err"
	return 1
}

refuses() {
	says 1 "$@"
}

# shortest_is CYCLE BUS ENCODER...: that works, and one step less is refused with its name
shortest_is() {
	shows "shortest cycle us: $1" "$2;cycle_us=$1" "${@:3}"
	refuses "the shortest that works is cycle_us = $1" "$2;cycle_us=$(($1 - 125))" "${@:3}" &&
		refuses "the shortest that works is cycle_us = $1" "$2" "${@:3}"
}

flags_are() {
	shows "prm: c0 00 08 15 81 00 00 $1 00 00 00 00 00 00 00" baud=1.5M "$2"
}

example_is_clean() {
	encbus check examples/posital.conf >/dev/null
}

usage_is_checked() {
	local words

	for words in 'param' 'param a P979[' 'param a 65536' 'param a --record 256' \
		'param a --record 1 f' 'param a 918 --type u8 256' 'param a 918 --type long 1' \
		'param a --count 2' 'param a --record 1 --axis 1' 'park' 'park a maybe' 'ack a b'; do
		read -ra words <<<"$words"
		encbus "${words[@]}" >"$tmp/out" 2>"$tmp/err"
		[ $? = 2 ] && [ -s "$tmp/err" ] && [ ! -s "$tmp/out" ] || echo "${words[*]}"
	done
}

check 'the example has no warning' example_is_clean
check 'wrong usage of param, park and ack has status 2' usage_is_checked

# Octets 15 to 24 of Set_Prm
check 'by default the functions are off' flags_are '08 00 00 20 00 02 00 00 00 01' ''
check 'scaling turns on its gate' flags_are '0a 00 00 00 64 00 00 32 00 01' \
	'steps_per_turn=100;range=12800'
check 'a direction turns on its gate, and no scaling' flags_are '03 00 00 20 00 02 00 00 00 01' \
	direction=ccw
check 'the tolerated failures' flags_are '08 00 00 20 00 02 00 00 00 05' tolerated_failures=5
check 'scaling needs both numbers' refuses 'needs both' baud=1.5M steps_per_turn=100
check 'the gate cannot stay shut' refuses 'cannot be "no"' baud=1.5M "$scaled;preset=no"

# T_DX is Tid2 150 + request 143 + max Tsdr 150 + reply 231 bits, or 5392 twelfths of a us.
check 'a whole Set_Prm' shows "t i us: 375;t o us: 625;set prm: 88 0a 01 0b 06 df 00 c0 00 18 \
15 81 00 00 0a 00 00 20 00 02 00 00 00 01 00 00 00 00 00 00 00 1c 04 00 00 01 00 00 05 dc 00 10 \
01 00 00 05 dc 00 03 00 05 00 00 15 10 00 0c 00 00" \
	"$clock;cycle_us=2000" "$scaled;max_tsdr_bits=150"

# In bits of 2 us. SYNCH: 143 + Tid2 37. An exchange: 143 + Tsdr + 231 + Tid1 37, with a Tsdr of
# 11 to 15. Set_Prm, unanswered: 770 + Tsl 200 + 11. The host gets 10 us for each request.
check 'the budget' shows "broadcast us: 360;data exchange us: 2048;\
slowest data exchange us: 2084;longest request us: 1972;acyclic us: 5916;t dx us: 1704" \
	'baud=500k;isochronous=yes;cycle_us=8000' '' ''
check 'a cycle must hold it' shortest_is 4125 'baud=500k;isochronous=yes' '' ''
# A diagnosis of 244 bytes: 121 + 15 + 2805 + 37
check 'and the longest diagnosis' shortest_is 8125 'baud=500k;isochronous=yes' '' max_diag_len=244

fast='baud=12M;isochronous=yes'
check 'unscaled, T_I and the rest are 125 us' shortest_is 500 "$fast" ''
check 'scaled, they are 375 us' shortest_is 1000 "$fast" "$scaled"
check 'and so with a preset' shortest_is 1000 "$fast" preset=yes
check 'the rules bind only those that follow the clock' shows 't i us: 125' \
	"$fast;cycle_us=500" '' "$scaled;isochronous=no"
check 'T_I below 375 us' refuses "T_I is below" "$fast;cycle_us=2000;t_i_us=250" "$scaled"
check 'no key lowers that limit' refuses 'at least 375 us' "$fast;cycle_us=2000" \
	"$scaled;t_i_min_us=125"
check 'T_O too near the latch' refuses 'T_DP - T_I - T_O' "$fast;cycle_us=2000;t_o_us=1375" "$scaled"
check 'T_O as late as it can be' shows 't o us: 1250' "$fast;cycle_us=2000;t_o_us=1250" "$scaled"
check 'T_O equal to T_DX + T_O_MIN' refuses 'T_O must be above T_DX' \
	"$fast;cycle_us=2000;t_dx_us=250;t_o_us=375" ''
check 'T_O just above it' shows 't o us: 375' "$fast;cycle_us=2000;t_dx_us=249" ''
# Four silent encoders cost 143 + Tsl 1000 + 11 bits and 10 us each; then T_O_MIN.
check 'T_O allows for silent encoders' shows 't o us: 625' "$fast;cycle_us=1500" '' '' '' '' ''
check 'T_DX below the exchange' refuses 'T_DX is shorter' "$fast;cycle_us=2000;t_dx_us=60" ''
check 'times off the 125 us base' refuses 'multiples of 125' "$fast;cycle_us=2000;t_i_us=200" ''
check 'T_DP of 32 ms' shows 'cycle us: 32000' "$clock;cycle_us=32000" ''
check 'T_DP above 32 ms' refuses 'from 500 us to 32 ms' "$clock;cycle_us=32125" ''
check 'T_PLL_W above 20 us' refuses T_PLL_W_MAX "$clock;cycle_us=4000;t_pll_w_ns=20100" ''
check 'T_PLL_W below 1 us' says 0 'as 1000 ns' "$clock;cycle_us=4000;t_pll_w_ns=500" ''
