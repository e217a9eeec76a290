#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# "encbus gsd", and the usage of the commissioning commands.
# shellcheck disable=SC2317 # check calls the functions
# shellcheck source=tests/lint/lib.bash
. "$(dirname "$0")/../lint/lib.bash"

tmp=$(mktemp -d) || exit
trap 'rm -r "$tmp"' EXIT
terminal=tests/gsd/terminal.gsd

# holds EXPRESSION: of the JSON on standard input, which is r
holds() {
	/usr/bin/python3 -c "import json, sys; r = json.load(sys.stdin); assert ($1), r"
}

# refused STATUS WORDS ARGUMENT...
refused() {
	local said

	said=$(encbus "${@:3}" 2>&1 >"$tmp/out")
	[[ $? = "$1" && $said = *"$2"* && ! -s $tmp/out ]] || { echo "$said" && false; }
}

json_has_the_file() {
	encbus gsd --json $terminal | holds '
r["ident"] == 0x7e57 and r["vendor"] == "Example" and r["model"] == "IO terminal" and
[m["name"] for m in r["modules"]] == ["8 DI", "8 DO", "16 DO", "2 AI"] and "cfg" not in r and
r["modules"][3]["parameters"] == [3, 5, 4] and r["parameters"][3]["default"] == -100 and
r["text_lists"][0]["texts"][1] == {"value": 1, "text": "On"} and
r["rates"][4] == {"baud": 1500000, "max_tsdr_bits": 170}'
}

json_has_the_bytes() {
	encbus gsd $terminal --module '8 DO' --set Limit=On --module '2 AI' --json | holds '
r["cfg"] == "20 51" and r["prm"] == "00 81 04 81 ff 9c" and
r["settings"][1] == {"name": "Limit#1", "slot": 2, "parameter": 3, "value": 1, "text": "On"}' &&
		encbus gsd --json tests/gsd/compact.gsd | holds 'r["cfg"] == "21"'
}

text_shows_modules_and_parameters() {
	encbus gsd $terminal >"$tmp/out" &&
		grep -qxF 'module "2 AI": cfg 51; 4 bytes in, 0 out; number 4' "$tmp/out" &&
		grep -qxF '  "Gain"=1  (1, 2, 4, 8)' "$tmp/out" &&
		grep -qxF '      0 "Off"  1 "On"' "$tmp/out" &&
		encbus gsd $terminal --module '2 AI' --set Limit=-5 >"$tmp/out" &&
		grep -qxF '  "Limit#2"=-5  (-2000 to 2000)' "$tmp/out" &&
		grep -qxF 'prm: 00 81 04 01 ff fb' "$tmp/out"
}

any_encoding_gives_utf8() {
	local encoding

	sed 's/"8 DI"/“8 Eingänge”/; s/$/\r/' $terminal >"$tmp/clean"
	for encoding in UTF-8 CP1252 UTF-16 UTF-16LE UTF-16BE; do
		{ cat "$tmp/clean" && printf '\032'; } | iconv -f UTF-8 -t $encoding >"$tmp/saved"
		encbus gsd --json "$tmp/saved" --module '8 EINGÄNGE' |
			holds 'r["chosen"] == ["8 Eing\u00e4nge"]' || return
	done
}

text_cannot_command_a_terminal() {
	sed 's/IO terminal/\x1b[2J\\/; s/"8 DO"/"\x1b]0;x\x07"/' $terminal >"$tmp/saved"
	encbus gsd "$tmp/saved" >"$tmp/out" && ! grep -q $'\033' "$tmp/out" &&
		encbus gsd --json "$tmp/saved" | holds 'r["model"] == "\x1b[2J\\"'
}

refusals_have_their_status() {
	sed 's/0x51/0x151/' $terminal >"$tmp/bad.gsd"
	truncate -s 17M "$tmp/big.gsd"
	refused 1 "bad.gsd:$(grep -n 0x51 $terminal | cut -d: -f1): Module: expected a byte" \
		gsd "$tmp/bad.gsd" &&
		refused 1 'limit of 16 MiB' gsd "$tmp/big.gsd" &&
		refused 1 'the nearest: "2 AI"' gsd $terminal --module '2 AO' &&
		refused 1 'name those' gsd $terminal --set Gain=1 &&
		refused 2 'one GSD file' gsd &&
		refused 2 'one GSD file' gsd $terminal --module 8 DI &&
		refused 2 'bogus' gsd $terminal --bogus
}

commissioning_checks_its_usage() {
	refused 2 'an argument is missing' scan &&
		refused 2 'must be one of 9.6k' scan /dev/null --baud 115200 &&
		refused 2 'one or many' scan /dev/null --masters 2 &&
		refused 1 'No such file' scan /dev/null --gsd "$tmp/none" &&
		refused 2 'the new address' set-address /dev/null 125 126 &&
		refused 2 'are the same' set-address /dev/null 5 5 &&
		refused 2 'unknown option --lock' set-address /dev/null 125 5 --lock
}

vendor_files_give_no_warning() {
	local file

	for file in ../shared/gsd/*.[gG][sS]?; do
		encbus gsd "$file" 2>"$tmp/err" | iconv -f UTF-8 -t UTF-8 >"$tmp/out" &&
			encbus gsd --json "$file" 2>>"$tmp/err" >"$tmp/out" &&
			holds 'r["vendor"]' <"$tmp/out" && ! grep . "$tmp/err" || return
	done
}

tests=(json_has_the_file json_has_the_bytes text_shows_modules_and_parameters
	any_encoding_gives_utf8 text_cannot_command_a_terminal refusals_have_their_status
	commissioning_checks_its_usage)
for test in "${tests[@]}"; do
	check "${test//_/ }" "$test"
done
if [ -e ../shared/gsd/index.tsv ]; then
	check 'vendor files give no warning' vendor_files_give_no_warning
else
	echo "ok $((${#tests[@]} + 1)) vendor files give no warning # SKIP no ../shared"
fi
