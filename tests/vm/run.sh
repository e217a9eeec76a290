#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
set -euo pipefail

usage() {
	cat <<'END'
usage: run.sh [OPTION]... COMMAND [ARG]...

Run a command as root in a QEMU guest that sees the host's files, with our
modules ready for modprobe and build/ on the PATH. What the guest writes is lost
at its end, except in /run/guest/out. It fails if the command does, if the guest
hangs, or if the kernel prints a warning.

  --kernel FLAVOUR  6.12 (default), 6.12-rt, 6.1, debug, or 6.12-arm64, which sees
                    Debian's arm64 files and this checkout, with build/arm64
  --counted         counted time: one instruction is one nanosecond
  --cpus N          not with --counted
  --uarts           join ttyS1 and ttyS2, two 16550s, back to back; on arm64 the
                    PL011 and ttyS0
  --dts FILE        add this to the device tree (debug and arm64). It may include
                    NAME.dtsi, the node for a NAME.conf that lies beside it
  --systemd         run systemd beside the command, with no service started
  --append WORDS    more for the kernel's command line
  --qemu WORDS      more for QEMU's
  --out DIR         copy /run/guest/out and kernel.log there afterwards
  --timeout S       of the host's time (default 300; 0 for none)
  --terminal        give the command this terminal
  --no-build        boot what prepare.sh built last
END
}

top=$(readlink -f "$(dirname "$(readlink -f "$0")")/../..")
flavour=6.12 cpus=1 limit=300 out='' terminal='' uarts='' build=yes counted=''
dts='' systemd=''
append='loglevel=7 panic=-1 oops=panic preempt=full mitigations=off'
append+=' tsc=reliable no_timer_check cryptomgr.notests'
qemu=()

while [ $# -gt 0 ]; do
	case $1 in
	--kernel) flavour=$2 && shift ;;
	--counted) qemu+=(-icount 'shift=0,sleep=off' -rtc clock=vm) && counted=yes ;;
	--cpus) cpus=$2 && shift ;;
	--uarts) uarts=yes ;;
	--dts) dts=$2 && shift ;;
	--systemd) systemd=yes ;;
	--append) append+=" $2" && shift ;;
	--qemu) read -ra words <<<"$2" && qemu+=("${words[@]}") && shift ;;
	--out) out=$2 && shift ;;
	--timeout) limit=$2 && shift ;;
	--terminal) terminal=yes ;;
	--no-build) build= ;;
	--help) usage && exit 0 ;;
	-*) usage >&2 && exit 2 ;;
	*) break ;;
	esac
	shift
done
[ $# -gt 0 ] || { usage >&2 && exit 2; }

[ -z "$build" ] || "$top/tests/vm/prepare.sh" "$flavour"
# Interpreting ACPI's interrupt table takes minutes under KASAN; the MP table has the same.
[ "$flavour" != debug ] || append+=' acpi=noirq'
# A mere notice on the serial console would keep interrupts off for longer than a clock bears.
[ "$flavour" = debug ] || [ -z "$counted" ] || append+=' loglevel=5'
guest=$top/build/guest/$flavour
release=$(cat "$guest/kernel/release")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/out"

files=/ programs=$top/build
machine=(qemu-system-x86_64)
if [ "$flavour" = 6.12-arm64 ]; then
	files=$("$top/tests/vm/root.sh" arm64) programs=$top/build/arm64
	machine=(qemu-system-aarch64 -M virt -cpu cortex-a53)
fi
machine+=(-nodefaults -display none -no-reboot -m 1024 -smp "$cpus,sockets=$cpus")

board_dts() {
	if [ "$flavour" = 6.12-arm64 ]; then
		"${machine[@]}" -machine "dumpdtb=$work/board.dtb" 2>/dev/null
		dtc -q -O dts "$work/board.dtb" | sed /stdout-path/d
	else
		echo '/dts-v1/; / { #address-cells = <1>; #size-cells = <1>; };'
	fi
}

if [ -n "$dts" ]; then
	for config in "$(dirname "$dts")"/*.conf; do
		"$top/build/encbus" check --dts "$config" >"$work/$(basename "$config" .conf).dtsi" \
			2>"$work/remarks" || { cat "$work/remarks" >&2 && exit 1; }
	done
	{ board_dts && cat "$dts"; } >"$work/guest.dts"
	dtc -q -o "$work/guest.dtb" "$work/guest.dts"
	qemu+=(-dtb "$work/guest.dtb")
fi

{
	if [ "$files" != / ]; then
		printf 'mkdir -p %q\n' "$top"
		printf 'mount -t 9p -o ro,trans=virtio,cache=loose,msize=262144 top %q\n' "$top"
	fi
	printf 'export PATH=%q:/usr/sbin:/usr/bin:/sbin:/bin\n' "$programs"
	printf 'export HOME=/root TMPDIR=/run/tmp LANG=C.UTF-8 TERM=%q\n' "${TERM:-dumb}"
	printf 'export ENCBUS_TOP=%q\n' "$top"
	printf 'mkdir -p /lib/modules/%q\n' "$release"
	printf 'mount --bind %q /lib/modules/%q\n' "$guest/lib/modules/$release" "$release"
	printf 'cd %q\n' "$PWD"
	for name in "${!ENCBUS_@}"; do
		printf 'export %s=%q\n' "$name" "${!name}"
	done
	[ -z "$counted" ] || printf '%q\n' "$guest/brake"
	if [ -n "$terminal" ]; then
		read -r rows columns < <(stty size 2>/dev/null || echo 24 80)
		printf 'stty rows %d columns %d\n' "$rows" "$columns"
	else
		echo 'stty -onlcr'
		echo 'exec </dev/null'
	fi
	printf '%q ' exec "$@"
} >"$work/command"
cat >"$work/start" <<'END'
run() {
	while ! test -e /dev/hvc0; do sleep 0.01; done
	setsid -cw /bin/bash /run/guest/command <>/dev/hvc0 >&0 2>&0
	echo $? >/run/guest/status
	exec /bin/busybox reboot -f
}
END
if [ -n "$systemd" ]; then
	cat >>"$work/start" <<-'END'
		rm -rf /etc/systemd/system/* /lib/systemd/system/sysinit.target.wants
		{ until test -S /run/systemd/private; do sleep 0.2; done && run; } &
		SYSTEMD_GENERATOR_PATH=/none exec /lib/systemd/systemd --unit=sysinit.target
	END
else
	echo run >>"$work/start"
fi

qemu+=(-chardev "file,id=log,path=$work/out/kernel.log")
[ -z "$uarts" ] || qemu+=(-chardev "socket,id=a,path=$work/uarts,server=on,wait=off"
	-chardev "socket,id=b,path=$work/uarts")
if [ "$flavour" = 6.12-arm64 ]; then
	# The board has one UART, which is for the bus.
	append+=' console=hvc1'
	qemu+=(-device 'virtconsole,chardev=log'
		-virtfs "local,path=$top,mount_tag=top,security_model=none,readonly=on")
	[ -z "$uarts" ] || qemu+=(-serial chardev:a -device 'pci-serial,chardev=b')
else
	append+=' console=ttyS0'
	qemu+=(-serial chardev:log)
	[ -z "$uarts" ] || qemu+=(-serial chardev:a -serial chardev:b)
fi
[ -n "$terminal" ] || exec </dev/null

status=0
timeout --foreground -k 5 "$limit" "${machine[@]}" \
	-kernel "$guest/kernel/vmlinuz" -initrd "$guest/initramfs" -append "$append" \
	-virtfs "local,path=$files,mount_tag=host,security_model=none,readonly=on,multidevs=remap" \
	-virtfs "local,path=$work,mount_tag=guest,security_model=none" \
	-device virtio-serial -chardev "stdio,id=io${terminal:+,signal=off}" \
	-device virtconsole,chardev=io "${qemu[@]}" || status=$?

if [ -n "$out" ]; then
	mkdir -p "$out"
	cp -r "$work/out/." "$out"
fi

trouble='WARNING:|BUG:|Oops|Kernel panic|Call Trace:|INFO: (task|rcu|trying)|UBSAN:'
trouble+='|detected stall|RT throttling activated|suspected memory leak'
if grep -aqE "$trouble" "$work/out/kernel.log"; then
	echo "run.sh: the guest's kernel complained:" >&2
	grep -aE -m1 -B5 -A90 "$trouble" "$work/out/kernel.log" >&2
	exit 1
elif [ "$status" != 0 ] || [ ! -s "$work/status" ]; then
	echo "run.sh: the guest did not finish (QEMU's status $status). Its last words:" >&2
	tail -n 30 "$work/out/kernel.log" >&2
	exit 1
fi
exit "$(cat "$work/status")"
