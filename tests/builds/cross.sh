#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Modules and programs for arm64 and 32-bit ARM, against Debian's kernels and libraries.
# Any output fails. A missing division helper is an undefined symbol to modpost.
# shellcheck disable=SC2317 # check calls the functions
# shellcheck source=tests/builds/lib.bash
. "$(dirname "$0")/lib.bash"

armhf=$(tests/vm/kernel.sh 6.12-armhf) || exit
tests/vm/kernel.sh 6.12-arm64 >/dev/null && tests/vm/root.sh arm64 >/dev/null &&
	tests/vm/root.sh armhf >/dev/null || exit

# are_for MACHINE FILE...
are_for() {
	[ "$(readelf -h "${@:2}" | grep -c "Machine: *$1\$")" = $(($# - 1)) ]
}

check "modules for arm64" tests/vm/prepare.sh 6.12-arm64
check "programs for arm64" tests/vm/cross.sh arm64 tools
check "they are arm64's" are_for AArch64 build/arm64/encbus{,-sim} \
	build/guest/6.12-arm64/modules/driver/*/*.ko
check "modules for 32-bit ARM" build_modules KDIR="$armhf/build" MODULES_DIR=build/armhf/modules \
	ARCH=arm CROSS_COMPILE=arm-linux-gnueabihf-
check "programs for 32-bit ARM" tests/vm/cross.sh armhf tools
check "they are 32-bit ARM's" are_for ARM build/armhf/encbus{,-sim} \
	build/armhf/modules/driver/*/*.ko
