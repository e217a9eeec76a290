#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# kernel.sh FLAVOUR: print the folder of a guest kernel, making it if need be.
#
#   6.12, 6.12-rt, 6.1   Debian's packages, unpacked and not installed
#   debug                Debian's 6.12 source, built with debug.config
#   source               that source alone, for checkpatch and kselftest headers
#
# A kernel's folder holds vmlinuz, release, build (its KDIR) and lib/modules.
# The cache is keyed by package version and configuration, and lies outside the
# checkout so that every clone shares it.
set -euo pipefail

here=$(dirname "$(readlink -f "$0")")
cache=${ENCBUS_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/encbus}

die() {
	echo "kernel.sh: $*" >&2
	exit 1
}

candidate() {
	local version

	version=$(LC_ALL=C apt-cache policy "$1" | awk '$1 == "Candidate:" { print $2 }')
	if [ -z "$version" ] || [ "$version" = "(none)" ]; then
		die "apt knows no package $1; is Debian 12's security archive in its sources?"
	fi
	echo "$version"
}

# depends PACKAGE PATTERN: those of its dependencies that match
depends() {
	LC_ALL=C apt-cache depends "$1" |
		awk -v pattern="$2" '$1 == "Depends:" && $2 ~ pattern { print $2 }'
}

# unpack DIR PACKAGE...
unpack() {
	local dir=$1 deb
	shift

	echo "Downloading $*" >&2
	(cd "$dir" && apt-get -qq -o APT::Sandbox::User="$(id -un)" download "$@") ||
		die "the download failed; run 'apt-get update' and try again"
	for deb in "$dir"/*.deb; do
		dpkg-deb -x "$deb" "$dir"
		rm "$deb"
	done
}

make_debian() {
	local dir=$1 suffix=$2 image headers release support

	image=$(depends "linux-image-$suffix" '^linux-image-')
	release=${image#linux-image-}
	headers=linux-headers-$release
	mapfile -t support < <(depends "$headers" '^linux-(headers-.*common|kbuild)')
	unpack "$dir" "$image" "$headers" "${support[@]}"

	# The packages expect to lie under /usr/src.
	sed -i "s| /usr/src/| $dir/usr/src/|" "$dir/usr/src/$headers/Makefile"
	[ -d "$dir/lib/modules/$release" ] || ln -s usr/lib "$dir/lib"
	/sbin/depmod -b "$dir" "$release"
	ln -s "usr/src/$headers" "$dir/build"
	ln -s "boot/vmlinuz-$release" "$dir/vmlinuz"
	echo "$release" >"$dir/release"
}

make_source() {
	local dir=$1

	unpack "$dir" linux-source-6.12
	tar -C "$dir" --strip-components=1 -xf "$dir/usr/src/linux-source-6.12.tar.xz"
	rm -r "$dir/usr/src" "$dir/usr/share"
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

# cached KEY MAKER ARG...: a folder without its "done" file is made afresh
cached() {
	local dir=$cache/${1//[~+:]/_} maker=$2
	shift 2

	mkdir -p "$cache"
	exec 9>"$dir.lock"
	flock 9
	if [ ! -e "$dir/done" ]; then
		rm -rf "$dir"
		mkdir "$dir"
		"$maker" "$dir" "$@" >&2
		touch "$dir/done"
	fi
	echo "$dir"
}

case ${1-} in
6.12 | 6.12-rt | 6.1)
	suffix=${1#6.1}
	suffix=${suffix:+$1-}amd64
	version=$(candidate "linux-image-$suffix")
	cached "debian-$1-$version" make_debian "$suffix"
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
	die "usage: kernel.sh 6.12|6.12-rt|6.1|debug|source"
	;;
esac
