#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Parameter bytes that put the scale or the watchdog in doubt, in "encbus check" and in a trace.
# shellcheck disable=SC2317 # check calls the functions
# shellcheck source=tests/lint/lib.bash
. "$(dirname "$0")/../lint/lib.bash"

tmp=$(mktemp -d) || exit
trap 'rm -r "$tmp"' EXIT
zeros='00 00 00 00 00 00 00 00'
class2=('profile = class2' 'ident = 1' 'cfg = f1')
geared=("gsd = $PWD/tests/gsd/gearing.gsd" 'module = vendor gearing')
drive=('profile = profidrive' 'cfg = c3 c1 c5 fd 00 51')
ifm=('profile = ifm-2.1' 'cfg = f1')
slave=('ident = 1' 'cfg = 10')

# section KIND LINE...: check a bus with that one device. Its watchdog is $watchdog_ms or 200 ms.
section() {
	printf '%s\n' '[profibus a]' 'port = /dev/ttyS1' 'baud = 1.5M' \
		"watchdog_ms = ${watchdog_ms:-200}" "[$1 d]" 'bus = a' 'address = 6' "${@:2}" >"$tmp/conf"
	encbus check "$tmp/conf" >"$tmp/out" 2>"$tmp/err"
}

# has FILE WORDS
has() {
	grep -qF -- "$2" "$1" || { echo "no \"$2\" in:" && cat "$1" && return 1; }
}

# warns WORDS KIND LINE...
warns() {
	section "${@:2}" && has "$tmp/err" 'warning: ' && has "$tmp/err" "$1"
}

# refuses WORDS KIND LINE...
refuses() {
	! section "${@:2}" && has "$tmp/err" "$1"
}

# quiet KIND LINE...
quiet() {
	section "$@"
	cat "$tmp/err"
}

# sends SET_PRM LINE...: with no warning
sends() {
	quiet slave "${slave[@]}" "${@:2}" && has "$tmp/out" "set prm: $1"
}

# frame BYTE...: as an SD2 frame
frame() {
	local byte sum=0

	for byte; do
		sum=$(((sum + 0x$byte) % 256))
	done
	printf '68 %02x %02x 68 %s %02x 16\n' $# $# "$*" $sum
}

# traces PRM [ARGUMENT]...: a class 2 start-up whose diagnosis has 8192 steps, and then position 900
traces() {
	local prm

	read -ra prm <<<"$1"
	{
		frame 86 82 5d 3d 3e 88 0a 01 0b 7e 02 00 "${prm[@]}" && echo e5
		frame 86 82 7d 3e 3e f1 && echo e5
		frame 86 82 5d 3c 3e
		frame 82 86 08 3e 3c 00 0c 00 02 7e 02 0a 00 00 01 00 00 20 00 10 00
		frame 06 02 7d 00 00 00 00
		frame 02 06 08 00 00 03 84
	} | encbus trace "${@:2}" - | tail -n 1 >"$tmp/out"
	has "$tmp/out" 'position=900'
}

trace_has_no_angle_in_doubt() {
	traces "00 00 $zeros $zeros" && has "$tmp/out" 'position_deg=39.55' &&
		traces "00 00 00 00 00 0e 10 00 00 00 01 00 01 00 00 00 00 00 00 10 00" &&
		! grep position_deg "$tmp/out"
}

stated_scale_holds_only_for_its_bytes() {
	local ours='00 00 00 00 00 0e 10 00 00 00 01 00 01 00 00 00 00 00 00 10 00'

	quiet encoder "${geared[@]}" 'set = Range=3600' 'set = "Turns numerator"=1' \
		'steps_per_turn = 3600' &&
		traces "$ours 00" --config "$tmp/conf" && has "$tmp/out" 'position_deg=90' &&
		traces "${ours/0e 10/1c 20}" --config "$tmp/conf" && ! grep position_deg "$tmp/out"
}

gsd_of_dpv0_rules() {
	printf '%s\n' '#Profibus_DP' 'Vendor_Name="V"' 'Model_Name="M"' 'Ident_Number=1' '1.5M_supp=1' \
		'MaxTsdr_1.5M=150' 'User_Prm_Data_Len=3' 'User_Prm_Data=0x84,0,0' 'Module="m" 0x10' \
		'EndModule' >"$tmp/old.gsd"
	quiet slave 'gsd = old.gsd' && has "$tmp/out" 'set prm: 88 14 01 0b 00 01 00 84 00 00' &&
		encbus check --dts "$tmp/conf" >"$tmp/out" && has "$tmp/out" 'encbus,dpv0;' &&
		echo 'WD_Base_1ms_supp=1' >>"$tmp/old.gsd" && warns 'a tenth' slave 'gsd = old.gsd'
}

stated_scale_reaches_the_device_tree() {
	quiet encoder "${geared[@]}" 'steps_per_turn = 3600' 'range = 7200' &&
		encbus check --dts "$tmp/conf" >"$tmp/out" &&
		has "$tmp/out" 'encbus,option-stated-steps = <3600>;' &&
		has "$tmp/out" 'encbus,option-stated-range = <7200>;'
}

check 'the DP-V1 bit makes the watchdog count in 1 ms' sends '88 c8 01' 'prm = c4 00 00'
check 'and in 10 ms without bit 2' sends '88 14 01' 'prm = c0 00 00'
check 'and allows the keys of DP-V1' sends '88 c8 01' 'prm = c4 00 00' 'max_record_len = 20'
check 'bit 2 alone gets a warning' warns 'a tenth' slave "${slave[@]}" 'prm = 04 00 00'
check 'also in a single byte' warns 'a tenth' slave "${slave[@]}" 'prm = 84'
watchdog_ms=0 check 'but not with no watchdog' sends '80 01 01' 'prm = 04 00 00'
watchdog_ms=70000 check 'a watchdog beyond the factors gets a warning' \
	warns 'at most 65025 ms' slave "${slave[@]}" 'prm = 84 00 00'
check 'a GSD file without DP-V1 outranks the bit' gsd_of_dpv0_rules

check 'a gear in reserved octets' warns 'octet 18' encoder "${geared[@]}" 'set = Range=3600' \
	'set = "Turns numerator"=1'
check 'the warning names the key' warns steps_per_turn encoder "${geared[@]}"
check 'or that of a linear encoder' warns resolution_um encoder "${geared[@]}" 'kind = linear'
check 'a flag of the vendor' warns 'octet 9 ' encoder "${class2[@]}" \
	'prm = 00 8a 00 00 00 04 00 00 10 00'
check 'a byte behind the profile' warns 'octet 26' encoder "${class2[@]}" \
	"prm = 00 02 $zeros $zeros 01"
check 'zeros there are no doubt' quiet encoder "${class2[@]}" "prm = 00 02 $zeros $zeros 00 00"
check 'nor is a scaling that is off' quiet encoder "${class2[@]}" \
	'prm = 00 00 00 00 10 00 01 00 00 00'
check 'class 1 ends at its flags' warns 'octet 12' encoder 'ident = 1' 'cfg = d1' \
	'prm = 00 00 00 00 0e 10'
check 'a stated scale settles it' stated_scale_reaches_the_device_tree
check 'so does trust' quiet encoder "${geared[@]}" 'trust_prm = yes'
check 'but not both' refuses 'not both' encoder "${geared[@]}" 'trust_prm = yes' \
	'steps_per_turn = 3600'
check 'a range alone states no scale' refuses steps_per_turn encoder "${geared[@]}" 'range = 3600'
check 'a reserved bit of ifm' warns 'octet 26' encoder "${ifm[@]}" \
	"prm = 00 4a 00 00 10 00 01 00 00 00 $zeros 90 $zeros 00 00 10 00 02"
check 'the constant that Siemens sends in octet 39' quiet encoder "${ifm[@]}" \
	"prm = 00 4a 00 00 10 00 01 00 00 00 $zeros 80 $zeros 00 00 10 00 82"
block='15 81 00 00 0a 00 00 20 00 02 00 00 00 01 00 00 00 00 00 00'
check 'a reserved byte of PROFIdrive' warns 'octet 31' encoder "${drive[@]}" "prm = 80 00 08 $block 01"
check 'a further block of the vendor' warns 'octet 32' encoder "${drive[@]}" \
	"prm = 80 00 08 $block 00 05 81 00 00 01"
check 'a link table is no such block' quiet encoder "${drive[@]}" \
	"prm = 80 00 08 $block 00 09 03 00 00 01 07 0c 04 04"
check 'a trace has no angle where the scale is in doubt' trace_has_no_angle_in_doubt
check 'nor where another master sends other bytes' stated_scale_holds_only_for_its_bytes
