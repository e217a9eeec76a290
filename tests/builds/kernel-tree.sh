#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# The drivers inside a kernel's source, built in, under W=1. The kernel is a tiny 32-bit
# one with nothing but what the Kconfig asks for, and only our folder is compiled.
# shellcheck disable=SC2317 # check calls the functions
# shellcheck source=tests/builds/lib.bash
. "$(dirname "$0")/lib.bash"

source=$(tests/vm/kernel.sh source) || exit
fresh_folder
tree=$work/linux out=$work/out
ours=(ENCBUS PROFIBUS PROFIBUS_SERDEV ENCBUS_PROFIBUS VRS485)

kmake() {
	make -s -C "$tree" O="$out" ARCH=i386 -j"$(nproc)" "$@"
}

# Links will do, since the script replaces the kernel's files and never writes into them.
is_added_once() {
	cp -al "$source" "$tree" && packaging/add-to-kernel.sh "$tree" &&
		packaging/add-to-kernel.sh "$tree" &&
		[ "$(cat "$tree"/drivers/{Kconfig,Makefile} | grep -c encbus/)" = 2 ]
}

is_configured() {
	local name

	printf 'CONFIG_%s=y\n' EXPERT NET IIO TTY HIGH_RES_TIMERS OF SERIAL_DEV_BUS "${ours[@]}" \
		>"$tree/wanted.config"
	quietly kmake KCONFIG_ALLCONFIG="$tree/wanted.config" allnoconfig || return
	for name in "${ours[@]}"; do
		grep -qx "CONFIG_$name=y" "$out/.config" || echo "$name is off"
	done
}

# Linking the parts together shows names that two of them define.
builds() {
	kmake W=1 drivers/encbus/ &&
		ld -m elf_i386 -r -o "$out/all.o" --whole-archive "$out/drivers/encbus/built-in.a" &&
		nm "$out/all.o" >"$out/symbols" && grep -q profibus_serdev_probe "$out/symbols" &&
		! grep -E ' U (__u?(div|mod)|profibus|encbus|dp_|fdl_|vrs485)' "$out/symbols"
}

check "add-to-kernel.sh, twice" is_added_once
check "Kconfig" is_configured
check "built in" builds
