#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
set -euo pipefail

usage() {
	cat <<'END'
usage: bench.sh [--long] [--kernel FLAVOUR]... [--master COMMAND] [PART]...

Measure in counted time and print a table. build/bench gets the figures as
results.json, and the clock's jitter as jitter.svg.

  --long            100,000 cycles for the lost ones, not 10,000
  --kernel FLAVOUR  in place of 6.12 and 6.12-rt
  --master COMMAND  measure another master too. It runs in the guest until it
                    is killed, with these in its environment:
                      PORT, BAUD  the tty and its rate
                      SLAVES      how many there are, from address 1 on: class 2
                                  encoders with ident 0x4711, Cfg f1, and as
                                  Prm 00 02 and 16 zeros
                      CYCLE_US    the period, or 0 to run free
                      SYNCH       1 if each cycle is to start with a SYNCH
  PART              memory, cpu, lost, synch, free or one such run, as in
                    1500000x8; can, k3; baseline. With none, all. 8250 or
                    vrs485 keeps to that port.
END
}

cd "$(dirname "$(readlink -f "$0")")/../.."
unset MAKEFLAGS MFLAGS
export WERROR=1
out=build/bench kernels=() guests=()

while [[ ${1-} == -* ]]; do
	case $1 in
	--long) export ENCBUS_BENCH_LONG=1 ;;
	--kernel) kernels+=("$2") && shift ;;
	--master) export ENCBUS_BENCH_MASTER=$2 && shift ;;
	--help) usage && exit 0 ;;
	*) usage >&2 && exit 2 ;;
	esac
	shift
done
[ ${#kernels[@]} -gt 0 ] || kernels=(6.12 6.12-rt)

tests/vm/deps.sh build guest bench
make -s -j"$(nproc)" tools $out/bench $out/baseline
for kernel in "${kernels[@]}"; do
	tests/vm/prepare.sh "$kernel"
done

echo "Measuring on ${kernels[*]}; the figures arrive in $out/*.lines" >&2
rm -f $out/*.lines
trap 'jobs -rp | xargs -r kill' EXIT
for kernel in "${kernels[@]}"; do
	tests/vm/run.sh --no-build --counted --timeout 3600 --kernel "$kernel" $out/bench "$@" \
		>"$out/$kernel.lines" &
	guests+=("$!")
done
for guest in "${guests[@]}"; do
	wait "$guest" || { grep -hv '^{\|^# encbus: ' $out/*.lines >&2; exit 1; }
done
/usr/bin/python3 tests/bench/report.py $out "${kernels[@]}"
