#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# "encbus trace" on files: hex logs in many forms, pcap there and back, filters and bad input.
# shellcheck disable=SC2317 # check calls the functions
# shellcheck source=tests/lint/lib.bash
. "$(dirname "$0")/../lint/lib.bash"

tmp=$(mktemp -d) || exit
trap 'rm -r "$tmp"' EXIT
log=tests/trace/class2.log
captures=../shared/captures
sed '/^#/d' $log >"$tmp/bare"
encbus trace $log >"$tmp/text"
encbus trace tests/trace/profiles.log >"$tmp/profiles"
encbus trace tests/trace/withheld.log >"$tmp/withheld"

# has FILE WORDS...: one line has them all
has() {
	local lines word

	lines=$(<"$1")
	for word in "${@:2}"; do
		lines=$(grep -F -- "$word" <<<"$lines") || { echo "no line has: ${*:2}" && return 1; }
	done
}

# decodes FILE WORDS...
decodes() {
	encbus trace "$1" >"$tmp/out" && has "$tmp/out" "${@:2}"
}

# withholds ADDRESS KEY WORDS: no inputs of that station have the key, and some say why
withholds() {
	grep -F " $1 > 2 " "$tmp/withheld" | grep -F Data_Exchange >"$tmp/out" &&
		! grep -F " $2=" "$tmp/out" && has "$tmp/out" problem= "$3"
}

# fails STATUS WORDS ARGUMENT...
fails() {
	encbus trace "${@:3}" >"$tmp/out" 2>"$tmp/err"
	[ $? = "$1" ] && has "$tmp/err" "$2"
}

# same_after FILTER...: the log in another form has the same frames
same_after() {
	"$@" <"$tmp/bare" >"$tmp/saved" && ! cmp -s "$tmp/bare" "$tmp/saved" &&
		encbus trace - <"$tmp/saved" | diff "$tmp/text" -
}

# lines COUNT ARGUMENT...
lines() {
	[ "$(encbus trace "${@:2}" | wc -l)" = "$1" ]
}

# round_trip FILE ENDING ARGUMENT...
round_trip() {
	local form

	for form in --raw --json; do
		encbus trace $form --write "$tmp/out.$2" "$1" "${@:3}" >"$tmp/first" &&
			[ -s "$tmp/first" ] && encbus trace $form "$tmp/out.$2" | diff "$tmp/first" - ||
			return
	done
}

bytes() {
	tr -d ' \t\n' | basenc --base16 -d
}

dump() {
	grep -v '45 FF 16$' | bytes | "$@"
}

# A dump has no lines to end damage with, so this leaves the damaged frame out.
dump_is_read() {
	grep -v '45 FF 16$' "$tmp/bare" | encbus trace - >"$tmp/expected" &&
		dump "$@" <"$tmp/bare" | encbus trace - | diff "$tmp/expected" -
}

stamped() {
	awk '{ printf "[23:59:%02d.%03d] RX: %s\n", 59, 990 + NR, $0 }' "$tmp/bare" |
		sed 's/23:59:59.1\([0-9]\{3\}\)/00:00:00.\1/' >"$tmp/stamped"
	decodes "$tmp/stamped" '0.001000000    6 > 2' && has "$tmp/out" 0.012000000 &&
		cut -c14- "$tmp/out" | diff - <(cut -c14- "$tmp/text")
}

pcap_is_as_specified() {
	echo '1700000000.123456789 10 08 02 49 53 16' | encbus trace --quiet --write "$tmp/one" - &&
		/usr/bin/python3 - "$tmp/one" <<'END'
import struct, sys
data = open(sys.argv[1], "rb").read()
assert struct.unpack("=IHH8xII", data[:24]) == (0xA1B23C4D, 2, 4, 255, 257)
assert struct.unpack("=IIII", data[24:40]) == (1700000000, 123456789, 6, 6)
assert data[40:] == bytes.fromhex("100802495316")
END
}

foreign_pcap_is_read() {
	bytes >"$tmp/foreign" <<<'A1B2C3D4 00020004 00000000 00000000 0000FFFF 00000101
		00000005 00000007 00000003 00000003 DC0302'
	encbus trace --json "$tmp/foreign" >"$tmp/out" &&
		has "$tmp/out" '"time_ns":5000007000,"kind":"token","from":2,"to":3'
}

# capinfos_accepts ENDING ARGUMENT...
capinfos_accepts() {
	encbus trace --quiet --write "$tmp/out.$1" "${@:2}" $log &&
		capinfos "$tmp/out.$1" >"$tmp/out" 2>/dev/null && has "$tmp/out" nanoseconds &&
		has "$tmp/out" 'Number of packets' "$(wc -l <"$tmp/bare")"
}

pipe_is_read() {
	encbus trace --write - $log | encbus trace - | diff "$tmp/text" -
}

config_names_the_profile() {
	grep '^68 07 07 68 0' "$tmp/bare" >"$tmp/middle"
	! decodes "$tmp/middle" position= >/dev/null &&
		encbus trace --config examples/class2.conf "$tmp/middle" >"$tmp/out" &&
		has "$tmp/out" name=spindle position=74565 position_deg=6553.564453 &&
		round_trip "$tmp/middle" pcap --config examples/class2.conf
}

stale_notes_are_not_applied() {
	config_names_the_profile && cp "$tmp/out.pcap.notes" "$tmp/notes" &&
		echo '7.5 68 07 07 68 02 06 08 00 01 23 45 79 16' |
		encbus trace --quiet --write "$tmp/out.pcap" - && [ ! -e "$tmp/out.pcap.notes" ] &&
		mv "$tmp/notes" "$tmp/out.pcap.notes" &&
		fails 0 'about another capture' "$tmp/out.pcap" && ! grep spindle "$tmp/out"
}

cut_pcap_gives_what_it_has() {
	encbus trace --write - $log | head -c -3 >"$tmp/cut"
	fails 1 truncated "$tmp/cut" && head -n -1 "$tmp/text" | diff - "$tmp/out"
}

bad_source_spares_the_target() {
	echo precious >"$tmp/target"
	fails 1 'no lines of hex' --write "$tmp/target" - <<<'Hello' &&
		fails 2 overwrite --write "$tmp/target" "$tmp/target" && has "$tmp/target" precious
}

json_is_valid() {
	encbus trace --json $log | /usr/bin/python3 -c '
import json, sys
rows = [json.loads(line) for line in sys.stdin]
assert [row["position"] for row in rows if "position" in row] == [74565, 1000]
assert [row["kind"] for row in rows].count("damaged") == 1'
}

# Frames with good checksums and random content reach every decoder.
any_frame_is_decoded() {
	/usr/bin/python3 - >"$tmp/random" <<'END'
import random
random.seed(1)
CFGS = ["f1", "d0", "f1d0", "9393a3", "93a0", "c3c1c5fd0051"]
IDENTS = ["4711", "0e75", "0f0e", "06df"]
for _ in range(2000):
    sap = random.choice([None, None, 50, 51, 55, 56, 57, 58, 59, 60, 61, 62])
    size = random.choice([1, 2, 4, 6, 8, 12, 15, 25, 31, 39, 57, random.randrange(1, 245)])
    data = bytes(random.choice([0, 0, 1, 10, random.randrange(256)]) for _ in range(size))
    if sap == 62:
        data = bytes.fromhex(random.choice(CFGS))
    elif sap in (60, 61) and size > 6:
        data = b"\x80" + data[1:4] + bytes.fromhex(random.choice(IDENTS)) + data[6:]
    body = random.choice([[6, 2, 0x5D, sap, 62], [2, 6, 8, 62, sap]])
    body = body[:3] if sap is None else [body[0] | 128, body[1] | 128] + body[2:]
    body = bytes(body) + data
    print(bytes([0x68, len(body), len(body), 0x68, *body, sum(body) % 256, 0x16]).hex(" "))
END
	lines 2000 "$tmp/random" && round_trip "$tmp/random" pcap --service Data_Exchange
}

# Random frames seldom make a start-up that a profile takes, so these are good ones with a change.
any_change_is_decoded() {
	/usr/bin/python3 - tests/trace/profiles.log >"$tmp/changed" <<'END'
import random, sys
random.seed(1)
frames = [bytes.fromhex(line) for line in open(sys.argv[1]) if line.startswith("68")]
for frame in frames * 60:
    body = bytearray(frame[4:-2])
    if random.random() < 0.4:
        body[random.randrange(3, len(body))] = random.choice([0, 255, random.randrange(256)])
    print((frame[:4] + body + bytes([sum(body) % 256, 0x16])).hex(" "))
END
	lines "$(wc -l <"$tmp/changed")" "$tmp/changed" && round_trip "$tmp/changed" pcap
}

check 'Set_Prm is decoded' has "$tmp/text" '2 > 6' Set_Prm flags=WD_On,Lock_Req watchdog_ms=100 \
	min_tsdr_bits=11 ident=0x4711
check 'the start-up gives the profile' has "$tmp/text" Chk_Cfg input_bytes=4 profile=class2 \
	steps_per_turn=4096 range=16777216
check 'a short acknowledge belongs to its request' has "$tmp/text" '6 > 2' Chk_Cfg SC
check 'the diagnosis is decoded' has "$tmp/text" Slave_Diag status=Ext_Diag,WD_On \
	'warnings="operating time exceeded"' physical_steps_per_turn=8192
check 'the position is decoded' has "$tmp/text" DL position=74565 position_deg=6553.564453
check 'a preset is decoded' has "$tmp/text" '2 > 6' Data_Exchange preset=1000
check 'a retry is marked' has "$tmp/text" Data_Exchange retry=yes fcb=1
check 'and no other request' [ "$(grep -c retry "$tmp/text")" = 1 ]
check 'a damaged frame is shown' has "$tmp/text" Damaged damage=checksum '23 45 ff 16'
check 'a refusal belongs to its request' has "$tmp/text" Data_Exchange RS
check 'Global_Control is decoded' has "$tmp/text" '2 > 127' flags=Freeze,Sync groups=1
check 'the isochronous block is decoded' has "$tmp/text" IsoM_Req 't_dp_us=2000 ' 't_i_us=375 '
check 'a record is decoded' has "$tmp/text" DPV1 operation=read slot=1 index=47 length=240
check 'a broadcast reply is decoded' has "$tmp/text" '7 > 127' Data_Exchange
check 'JSON is an object a line' json_is_valid
check 'a config names the profile' config_names_the_profile

check 'Gefran: parameters' has "$tmp/profiles" Chk_Cfg profile=gefran magnets=2 resolution_um=20 \
	format=intel on_error=all-zero
check 'Gefran: magnets' has "$tmp/profiles" '{position=-1 position_mm=-0.02 speed=0 ' \
	'{position=10000 position_mm=200 speed=260 speed_mm_s=1300 preset_on=yes}'
check 'Gefran: a preset' has "$tmp/profiles" '2 > 9' 'magnet=2 preset=-1000'
check 'Gefran: an error' has "$tmp/profiles" '{valid=no},{valid=no} problem="magnet error'
check 'ifm: parameters' has "$tmp/profiles" Chk_Cfg profile=ifm-2.2 \
	'steps_per_turn=100 range=12800 upper_limit=10000 speed_unit=rpm'
check 'ifm: position and speed' has "$tmp/profiles" status=ready,normal_mode,preset \
	'position=25 position_deg=90 speed=-60 speed_deg_s=-360'
check 'ifm: a preset' has "$tmp/profiles" '2 > 10' preset=25
check 'ifm: not ready' has "$tmp/profiles" 'status=normal_mode problem="the encoder is not ready'
check 'ifm: a teach' has "$tmp/profiles" '2 > 11' 'control=teach_stop steps=5000'
check 'ifm: its answer is no position' has "$tmp/profiles" 'teach_stop,teach_start value=65536'
check 'PROFIdrive: parameters' has "$tmp/profiles" Chk_Cfg profile=profidrive \
	'steps_per_turn=8192 range=33554432 tolerated_failures=1'
check 'PROFIdrive: the control word' has "$tmp/profiles" 'sign_of_life=3 control=preset,absolute'
check 'PROFIdrive: the position' has "$tmp/profiles" 'sign_of_life=5 status=preset_done,absolute' \
	'position=74565 position_deg=3276.782227'
check 'PROFIdrive: an error' has "$tmp/profiles" "status=error error=0x0f02 problem=\"master's sign"
check 'PROFIdrive: a request' has "$tmp/profiles" '{reference=1 access=read number=918 subindex=0'
check 'PROFIdrive: its answer' has "$tmp/profiles" 'reference=1 access=read type=u16 values="00 07"'
check 'PROFIdrive: a refusal' has "$tmp/profiles" 'reference=2 access=read error=0x00'
check 'class 2: no position outside the range' withholds 6 position ifm-2.1
check 'class 1: no position that has lost its top' withholds 12 position 'bits = 32'
check 'PROFIdrive: no position outside the range' withholds 7 position "the encoder's range"
check 'PROFIdrive: no error code during an acknowledge' withholds 7 error 'an acknowledge'
check 'Gefran: no position outside the stroke' withholds 9 position_mm stroke
check 'ifm: no position that has lost its top' withholds 11 position '25 bits'
check 'ifm: no speed beyond its 16 bits' withholds 10 speed speed_unit
check 'ifm: the position goes on' has "$tmp/withheld" '10 > 2' position=1230
check 'profiles read back the same' round_trip tests/trace/profiles.log pcap --service Data_Exchange

check 'filter by address' lines 6 --address 7 $log
check 'filter by service' lines 7 --service set-prm,CHK_CFG,token $log
check 'a count' lines 3 --count 3 $log
check 'damage passes the filter of its request' lines 8 --address 6 --service data_exchange $log
check 'filter for damage' lines 1 --service damaged $log

check 'lower case' same_after tr A-F a-f
check 'C arrays' same_after sed -E 's/([0-9A-F]{2})/0x\1,/g;s/.*/{ & },/'
check 'Python strings' same_after sed -E "s/ ?([0-9A-F]{2})/\\\\x\\1/g;s/.*/sent b'&'/"
check 'no blanks' same_after tr -d ' '
check 'dashes' same_after tr ' ' -
check 'colons' same_after tr ' ' :
check 'a suffix' same_after sed -E 's/[0-9A-F]{2}/&h/g'
check 'directions' same_after sed '1~2s/^/PHY-serial: TX   /;2~2s/^/RX:/'
check 'quoted in a mail' same_after sed 's/^/> > /'
check 'among prose' same_after sed '1i I had 10 of these, be it a bad feed or dead.
	s/$/  (what I see)/'
check 'wrapped lines' same_after fold -sw 30
check 'spaces from a web page' same_after sed 's/ /\xc2\xa0/g'
check 'CRLF' same_after sed 's/$/\r/'
check 'UTF-16' same_after iconv -t UTF-16
check 'od' dump_is_read od -Ax -tx1z -v
check 'groups of a dump' dump_is_read od -Ax -tx2z -v --endian=big
check 'one long line' dump_is_read basenc --base16 -w0
check 'times of day, past midnight' stamped

check 'pcap has link type 257 and nanoseconds' pcap_is_as_specified
check 'pcap reads back the same' round_trip "$tmp/stamped" pcap
check 'pcapng reads back the same' round_trip "$tmp/stamped" pcapng
check 'link type 147 reads back the same' round_trip $log pcap --user-link
check 'a filtered trace reads back the same' round_trip $log pcap --service Data_Exchange
check 'pcap goes through a pipe' pipe_is_read
check 'big-endian pcap with microseconds' foreign_pcap_is_read
check 'capinfos accepts pcapng of link type 257' capinfos_accepts pcapng
check 'capinfos accepts pcap of link type 147' capinfos_accepts pcap --user-link
check 'stale notes are not applied' stale_notes_are_not_applied
check 'any frame is decoded' any_frame_is_decoded
check 'any change of a profile is decoded' any_change_is_decoded

bytes >"$tmp/ethernet" <<<'A1B2C3D4 00020004 00000000 00000000 0000FFFF 00000001'
check 'another link type is refused' fails 1 'link type 1 (Ethernet)' "$tmp/ethernet"
check 'a cut pcap file gives what it has' cut_pcap_gives_what_it_has
check 'a bad source spares the target' bad_source_spares_the_target
check 'a missing file' fails 1 'No such file' "$tmp/none"
check 'a folder' fails 1 'Is a directory' "$tmp"
truncate -s 1G "$tmp/huge"
check 'a huge file' fails 1 'at most 64 MiB' "$tmp/huge"
check 'a full disk' fails 1 'No space left' --write /dev/full $log
check 'an unknown service' fails 2 'takes Data_Exchange, Slave_Diag' --service diag $log
check 'a bad address' fails 2 --address --address 6,128 $log

if [ -d $captures ]; then
	check 'an ET 200S' decodes $captures/et200s_80e0_startup.txt '8 > 1' status=Stat_Diag,WD_On \
		ident=0x80e0 'module status'
	check 'a Festo terminal' decodes $captures/festo_cpv_startup.txt Set_Prm watchdog_ms=300 \
		ident=0x0a35
	check 'an ET 200B' decodes $captures/et200b_fdl_status.txt '9 > 2' FDL_Status station=slave
	check 'garbage' decodes $captures/dppa_coupler_garbage.txt Damaged 'e7 a7 da'
	for file in "$captures"/*.txt; do
		check "each frame of ${file##*/}" lines "$(grep -vc '^#' "$file")" "$file"
		check "and back from pcap" round_trip "$file" pcap
	done
else
	echo "ok $((++checks)) captures # SKIP there is no $captures"
fi
echo "1..$checks"
