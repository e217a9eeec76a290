#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# run.sh NAME [SECONDS]: run a target that "make fuzzers" has built, and print TAP.
#
# Without SECONDS it is a short pass from a fixed seed. With them, it goes on
# until it has had that much CPU time, and adds to the corpus in build/fuzz/corpus.
# An input that fails is left in build/fuzz/found; give it to the target to see it again.
set -euo pipefail

cd "$(dirname "$(readlink -f "$0")")/../.."
name=$1 seconds=${2-}
seeds=$(mktemp -d)
trap 'rm -rf "$seeds"' EXIT
mkdir -p build/fuzz/found

# A seed of a binary target is a line of hex pairs.
case $name in
gsd) cp tests/gsd/*.gsd "$seeds" && length=8192 runs=2000 ;;
host) cp tests/fuzz/seeds/host.txt "$seeds" && length=1024 runs=10000 ;;
config) cp examples/*.conf tests/fuzz/seeds/*.conf "$seeds" && length=4096 runs=2000 ;;
*)
	count=0 length=1024 runs=10000
	while read -r line; do
		printf '%b' "\\x${line// /\\x}" >"$seeds/$count"
		count=$((count + 1))
	done < <(grep -E '^[0-9a-f]' "tests/fuzz/seeds/$name.hex" | tr -s ' ')
	;;
esac

options=(-max_len="$length" -close_fd_mask=3 -print_final_stats=1 -print_funcs=0 -reload=0
	-artifact_prefix="build/fuzz/found/$name-")
if [ -n "$seconds" ]; then
	mkdir -p "build/fuzz/corpus/$name"
	options+=(-use_value_profile=1 "build/fuzz/corpus/$name")
else
	options+=(-seed=1 -runs="$runs" -verbosity=0)
fi

"build/fuzz/fuzz-$name" "${options[@]}" "$seeds" &
fuzzer=$!
trap 'kill "$fuzzer"' INT TERM

# libFuzzer's own limit counts time on the clock, of which a busy machine gives it little.
ticks=$((${seconds:-0} * $(getconf CLK_TCK)))
while [ -n "$seconds" ] && read -ra stat 2>/dev/null <"/proc/$fuzzer/stat"; do
	if [ $((stat[13] + stat[14])) -ge $ticks ]; then
		echo "# $(((stat[13] + stat[14]) / $(getconf CLK_TCK))) s of CPU time"
		kill -USR1 "$fuzzer"
		break
	fi
	sleep 2
done

if wait "$fuzzer"; then
	echo "ok 1 fuzz $name"
else
	echo "not ok 1 fuzz $name"
	exit 1
fi
