#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# "encbus check" on files as people save them, and every command's usage.
# shellcheck disable=SC2317 # check calls the functions
# shellcheck source=tests/lint/lib.bash
. "$(dirname "$0")/../lint/lib.bash"

tmp=$(mktemp -d) || exit
trap 'rm -r "$tmp"' EXIT
{ echo '; Maße der Presse' && cat examples/class2.conf; } >"$tmp/clean"

# fails STATUS WORDS COMMAND...: with nothing on standard output
fails() {
	local status=$1 words=$2

	shift 2
	"$@" >"$tmp/out" 2>"$tmp/err"
	[ $? = "$status" ] && grep -qF -- "$words" "$tmp/err" && [ ! -s "$tmp/out" ] && return
	cat "$tmp/err"
	return 1
}

# same_after FILTER...
same_after() {
	"$@" <"$tmp/clean" >"$tmp/saved" && ! cmp -s "$tmp/clean" "$tmp/saved" &&
		encbus check --json "$tmp/clean" >"$tmp/expected" &&
		encbus check --json "$tmp/saved" | diff "$tmp/expected" -
}

example_is_clean() {
	encbus check examples/class2.conf >"$tmp/out" 2>"$tmp/err" && [ ! -s "$tmp/err" ] &&
		grep -q '^ *shortest cycle us: 500$' "$tmp/out" &&
		grep -q '^ *ident: 0x4711$' "$tmp/out"
}

json_has_the_warnings() {
	sed 's/= 3000/= 500/' "$tmp/clean" >"$tmp/tight"
	encbus check "$tmp/tight" --json 2>"$tmp/err" | /usr/bin/python3 -c '
import json, sys
report = json.load(sys.stdin)
assert report["buses"][0]["devices"][0]["ident"] == 0x4711
assert "no room for the worst case" in report["warnings"][0]'
}

gsd_is_beside_the_config() {
	mkdir "$tmp/plant"
	printf '%s\n' '#Profibus_DP' 'Vendor_Name="V"' 'Model_Name="M"' 'Ident_Number=0x1234' \
		'1.5M_supp=1' 'MaxTsdr_1.5M=150' 'User_Prm_Data_Len=2' 'User_Prm_Data=0,1' \
		'Module="a ; b" 0xd1' 'EndModule' >"$tmp/plant/m.gsd"
	printf '%s\n' '[profibus a]' 'port=/dev/ttyS1' 'baud=1.5M' '[encoder e]' 'bus=a' \
		'address=3' 'gsd=m.gsd' 'module="a ; b" ; c' >"$tmp/plant/conf"
	encbus check "$tmp/plant/conf" >"$tmp/out" && grep -q 'profile: class1$' "$tmp/out" &&
		grep -q 'prm: 00 01$' "$tmp/out" && echo 'ident=1' >>"$tmp/plant/conf" &&
		fails 1 'conf:9: e: ident is 0x0001, but the GSD file is for 0x1234' \
			encbus check "$tmp/plant/conf"
}

usage_is_checked() {
	local command

	for command in run check list diag stats preset mode io; do
		encbus "$command" --help | grep -q "^usage: encbus $command" &&
			fails 2 'unknown option --bogus' encbus "$command" --bogus || return
	done
	fails 2 'an argument is missing' encbus check &&
		fails 2 'unexpected argument "b"' encbus check a b &&
		fails 2 '--gsd takes a value' encbus diag a --gsd &&
		fails 2 '--json takes no value' encbus list --json=1 &&
		fails 2 'VALUE is "1.5"' encbus preset a 1.5 &&
		fails 2 'one of: stop, clear, operate' encbus mode a run &&
		fails 2 'hex pairs' encbus io a 1 &&
		fails 2 'its opposite' encbus io a --sync --unsync &&
		fails 2 'numbers from 1 to 8' encbus io a --sync --groups 9 &&
		fails 2 'needs the name of a bus' encbus stats --reset
}

# Whichever byte a message's limit falls on, no half of a character is shown as \xNN.
long_values_are_cut_between_characters() {
	local long pad line

	for pad in '' x xx; do
		long=$pad$(printf '€%.0s' {1..1350})
		printf '%s\n' '#Profibus_DP' 'Ident_Number=1' '1.5M_supp=1' 'Modular_Station=1' \
			'Module="m" 0x10' 'EndModule' >"$tmp/good.gsd"
		printf '%s\n' '#Profibus_DP' "Ident_Number=$long" >"$tmp/bad.gsd"
		for line in {sync,groups,alarms,subscribe}" = $long" "$long = 1" "$long" "[$long]" \
			"[$long x]" "[slave $long]" 'gsd = bad.gsd' $'gsd = good.gsd\n'"module = $long"; do
			printf '%s\n' '[profibus a]' 'port = /dev/ttyS1' 'baud = 1.5M' '[slave s]' 'bus = a' \
				'address = 3' 'ident = 1' "$line" >"$tmp/long"
			[[ $line == gsd* ]] || sed -i '7a cfg = 10' "$tmp/long"
			fails 1 € encbus check "$tmp/long" && ! grep -F '\x' "$tmp/err" || return
		done
		printf '%s\n' '[profibus a]' "port = $long" 'baud = 1.5M' >"$tmp/long"
		fails 1 € encbus check "$tmp/long" && ! grep -F '\x' "$tmp/err" || return
	done
}

printf '[profibus a]\n\033[2Jkey = 1\nport = /dev/ttyS1\nbaud = 9600\n' >"$tmp/escape"
yes '; a comment' | head -c 1048577 >"$tmp/large"

check 'the example has no warning' example_is_clean
check 'UTF-8 with a byte order mark' same_after sed '1s/^/\xef\xbb\xbf/'
check 'UTF-16' same_after iconv -f UTF-8 -t UTF-16
check 'UTF-16, big-endian' same_after iconv -f UTF-8 -t UTF-16BE
check 'Latin-1' same_after iconv -f UTF-8 -t LATIN1
check 'CR LF' same_after sed 's/$/\r/'
check 'CR' same_after tr '\n' '\r'
check 'JSON has the warnings' json_has_the_warnings
check 'a relative GSD path starts at the config' gsd_is_beside_the_config
check 'a missing file' fails 1 "$tmp/none" encbus check "$tmp/none"
check 'a file above 1 MiB' fails 1 "$tmp/large" encbus check "$tmp/large"
check 'a key cannot command the terminal' fails 1 '"\x1b[2jkey"' encbus check "$tmp/escape"
check 'long values are cut between characters' long_values_are_cut_between_characters
check 'run refuses what check refuses' fails 1 'escape:2:' encbus run "$tmp/escape"
check 'a negative value is no option' fails 1 'no encoder "none"' encbus preset none -5
check 'wrong usage has status 2' usage_is_checked
