#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# make install and make uninstall in a fresh clone, and the result in a guest.
# shellcheck disable=SC2317 # check calls the functions
# shellcheck source=tests/builds/lib.bash
. "$(dirname "$0")/lib.bash"

kernel=$(tests/vm/kernel.sh 6.12) || exit
fresh_clone "make install"
rm -rf "$work/encbus/.git"

run_make() {
	quietly make -C "$work/encbus" -j"$(nproc)" KDIR="$kernel/build" DESTDIR="$work/root" \
		"${no_debug[@]}" "$@"
}

installs() {
	run_make install && find "$work/root" -name '*test*' &&
		[ -s "$work/root/lib/modules/$(<"$kernel/release")/updates/encbus/profibus.ko" ]
}

uninstalls() {
	run_make uninstall && find "$work/root" ! -type d
}

check "make install, with no test module" installs
in_guest make
check "make uninstall" uninstalls
