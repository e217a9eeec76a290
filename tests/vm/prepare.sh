#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# prepare.sh FLAVOUR: build our modules for a guest kernel, and leave all that
# run.sh boots in build/guest/FLAVOUR: kernel, initramfs and lib/modules.
set -euo pipefail

cd "$(dirname "$(readlink -f "$0")")/../.."
flavour=$1
kernel=$(tests/vm/kernel.sh "$flavour")
release=$(cat "$kernel/release")
out=build/guest/$flavour
files='' cross='' machine=()
if [ "$flavour" = 6.12-arm64 ]; then
	files=$(tests/vm/root.sh arm64)
	cross=aarch64-linux-gnu-
	machine=(ARCH=arm64 CROSS_COMPILE="$cross")
fi

boot_modules=(virtio_pci virtio_console 9pnet_virtio 9p overlay)
other_modules=(industrialio kfifo_buf vcan can-raw uio)
[ -n "$cross" ] || other_modules+=(kvaser_pci)

# The files of some of the kernel's modules, each after those that it needs
module_files() {
	/sbin/modprobe -C /dev/null -d "$kernel" -S "$release" --show-depends -a "$@" |
		awk '$1 == "insmod" && !seen[$2]++ { print $2 }'
}

# copy_modules DIR NAME...: uncompressed, which a guest is slow at. Prints their names.
copy_modules() {
	local dir=$1 file name
	shift

	mkdir -p "$dir"
	for file in $(module_files "$@"); do
		name=$(basename "$file" .xz)
		xz -dcf "$file" >"$dir/$name"
		echo "$name"
	done
}

make_base() {
	local root=$out/initramfs.d modules=$out/lib/modules/$release

	rm -rf "$root" "${out:?}/lib"
	mkdir -p "$root"/{bin,modules}
	cp "$files/bin/busybox" "$root/bin"
	cp tests/vm/init "$root"
	copy_modules "$root/modules" "${boot_modules[@]}" >"$root/modules/order"
	(cd "$root" && find . | cpio --quiet -o -H newc -R 0:0) >"$out/initramfs"
	rm -r "$root"

	copy_modules "$modules/kernel" "${other_modules[@]}" >/dev/null
	cp "$kernel/lib/modules/$release"/modules.{order,builtin,builtin.modinfo} "$modules"
	"${cross}gcc" --sysroot="$files/" -O2 -Wall -Wextra -Werror -o "$out/brake" tests/vm/brake.c
	ln -sfn "$kernel" "$out/kernel"
}

mkdir -p "$out"
exec 9>"$out/lock"
flock 9

if [ "$(readlink "$out/kernel")" != "$kernel" ] || [ tests/vm/init -nt "$out/initramfs" ] ||
	[ tests/vm/prepare.sh -nt "$out/initramfs" ]; then
	make_base
fi

# Debug information would be stripped below, and BTF needs the kernel's own image.
make -s -j"$(nproc)" modules KDIR="$kernel/build" MODULES_DIR="$out/modules" "${machine[@]}" \
	CONFIG_DEBUG_INFO= CONFIG_DEBUG_INFO_BTF_MODULES= >&2

extra=$out/lib/modules/$release/extra
mkdir -p "$extra"
changed=
while read -r module; do
	module=${module%.*}.ko
	if [ "$module" -nt "$extra/${module##*/}" ]; then
		"${cross}strip" --strip-debug -o "$extra/${module##*/}" "$module"
		changed=yes
	fi
done <"$out/modules/modules.order"
if [ -n "$changed" ] || [ ! -e "$extra/../modules.dep" ]; then
	/sbin/depmod -b "$out" "$release"
fi
