#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# make deb in a fresh clone, lintian, and the packages in a guest.
# shellcheck disable=SC2317 # check calls the functions
# shellcheck source=tests/builds/lib.bash
. "$(dirname "$0")/lib.bash"

kernel=$(tests/vm/kernel.sh 6.12) || exit
fresh_clone "make deb"

makes() {
	quietly env -u WERROR make -C "$work/encbus" deb &&
		mv "$work"/encbus/build/deb/* "$work" && rm -rf "$work/encbus"
}

# An emulated machine would take far too long to compile, so DKMS does that step here.
dkms_builds() {
	local version

	version=$(dpkg-deb -f "$work"/encbus-dkms_*.deb Version)
	mkdir "$work/dkms" && dpkg-deb -x "$work"/encbus-dkms_*.deb "$work/unpacked" &&
		MAKEFLAGS="${no_debug[*]}" quietly /usr/sbin/dkms build "encbus/$version" \
			-k "$(<"$kernel/release")" --kernelsourcedir "$kernel/build" \
			--dkmstree "$work/dkms" --sourcetree "$work/unpacked/usr/src"
}

check "make deb" makes
check "lintian has no error or warning" lintian --allow-root --fail-on error,warning \
	"$work"/*.changes
check "DKMS builds the modules" dkms_builds
in_guest deb
