#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# kernel.sh FLAVOUR: print the folder of a guest kernel, making it if need be.
#
#   6.12, 6.12-rt, 6.1       Debian's packages, unpacked and not installed
#   6.12-arm64, 6.12-armhf   the same for those machines
#   debug                    Debian's 6.12 source, built with debug.config
#   source                   that source alone, for checkpatch and kselftest headers
#
# A kernel's folder holds vmlinuz, release, build (its KDIR) and lib/modules.
# The cache is keyed by package version and configuration.
set -euo pipefail

here=$(dirname "$(readlink -f "$0")")
# shellcheck source=tests/vm/cache.bash
. "$here/cache.bash"

# newest SERIES VARIANT: the latest release that has headers. The meta-packages do not
# tell: until an upload is signed, they name the one before, whose headers are gone.
newest() {
	apt-cache "${apt_options[@]}" pkgnames "linux-headers-$1." |
		sed -nE "s/^linux-headers-([^-]+(-[0-9]+)?-$2)$/\1/p" | sort -V | tail -n 1 | grep . ||
		die "apt knows no Linux $1 for $2; is Debian 12's security archive in its sources?"
}

make_debian() {
	local dir=$1 series=$2 variant=$3 machine=${4-} image headers release common kbuild

	[ -z "$machine" ] || use_architecture "$machine"
	release=$(newest "$series" "$variant")
	image=linux-image-$release
	[ -z "$(apt-cache "${apt_options[@]}" pkgnames "$image-unsigned")" ] || image+=-unsigned
	headers=linux-headers-$release
	common=$(depends "$headers" '^linux-headers-.*common')
	kbuild=$(depends "$headers" '^linux-kbuild')
	unpack "$dir" "$image" "$headers" "$common"
	# Its programs run here, whatever machine the kernel is for.
	apt_options=()
	unpack "$dir" "$kbuild"

	# The packages expect to lie under /usr/src.
	sed -i "s| /usr/src/| $dir/usr/src/|" "$dir/usr/src/$headers/Makefile"
	[ -d "$dir/lib/modules/$release" ] || ln -s usr/lib "$dir/lib"
	/sbin/depmod -b "$dir" "$release"
	ln -s "usr/src/$headers" "$dir/build"
	ln -s "boot/vmlinuz-$release" "$dir/vmlinuz"
	echo "$release" >"$dir/release"
	[ "$machine" != armhf ] || replace_modpost "$dir"
}

# That of Debian's amd64 kbuild takes a 32-bit machine's device tables to have 64-bit pointers.
replace_modpost() {
	local dir=$1 source

	source=$("$0" source)
	env -u MAKEFLAGS make -s -C "$source" O="$dir/tools" -j"$(nproc)" ARCH=arm \
		CROSS_COMPILE=arm-linux-gnueabihf- tinyconfig prepare0 >/dev/null
	cp "$dir/tools/scripts/mod/modpost" "$dir"/usr/lib/linux-kbuild-*/scripts/mod/
	rm -r "$dir/tools"
}

make_source() {
	local dir=$1

	unpack "$dir" linux-source-6.12
	tar -C "$dir" --strip-components=1 -xf "$dir/usr/src/linux-source-6.12.tar.xz"
	rm -r "${dir:?}"/usr/{src,share}
}

make_debug() {
	local dir=$1 source missing release
	local kmake

	source=$("$0" source)
	kmake=(env -u MAKEFLAGS make -s -C "$source" O="$dir/build" -j"$(nproc)")
	echo "Building the debug kernel, once: about 20 minutes on two cores" >&2
	"${kmake[@]}" tinyconfig >/dev/null
	"$source/scripts/kconfig/merge_config.sh" -m -O "$dir/build" \
		"$dir/build/.config" "$here/debug.config" >/dev/null
	"${kmake[@]}" olddefconfig
	missing=$(grep '^CONFIG_' "$here/debug.config" | grep -vxFf "$dir/build/.config" || true)
	[ -z "$missing" ] || die "the kernel's Kconfig dropped: $missing"

	"${kmake[@]}" bzImage modules
	release=$(cat "$dir/build/include/config/kernel.release")
	mkdir -p "$dir/lib/modules/$release"
	cp "$dir"/build/modules.{order,builtin,builtin.modinfo} "$dir/lib/modules/$release"
	/sbin/depmod -b "$dir" "$release"
	ln -s build/arch/x86/boot/bzImage "$dir/vmlinuz"
	echo "$release" >"$dir/release"
}

case ${1-} in
6.12 | 6.12-rt | 6.1)
	series=${1%-rt} variant=amd64
	[ "$1" = "$series" ] || variant=rt-amd64
	release=$(newest "$series" "$variant")
	cached "debian-$release" make_debian "$series" "$variant"
	;;
6.12-arm64 | 6.12-armhf)
	machine=${1#6.12-}
	release=$(newest 6.12 amd64)
	cached "debian-${release%amd64}$machine" make_debian 6.12 "${machine/armhf/armmp}" "$machine"
	;;
source)
	version=$(candidate linux-source-6.12)
	cached "source-$version" make_source
	;;
debug)
	version=$(candidate linux-source-6.12)
	config=$(grep -E '^(# )?CONFIG_' "$here/debug.config" | sha256sum | cut -c1-12)
	cached "debug-$version-$config" make_debug
	;;
*)
	die "usage: kernel.sh 6.12|6.12-rt|6.1|6.12-arm64|6.12-armhf|debug|source"
	;;
esac
