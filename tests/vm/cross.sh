#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# cross.sh arm64|armhf TARGET...: make programs for that machine, in build/MACHINE.
set -euo pipefail

cd "$(dirname "$(readlink -f "$0")")/../.."
machine=$1
shift
root=$(tests/vm/root.sh "$machine")
triplet=arm-linux-gnueabihf
[ "$machine" = armhf ] || triplet=aarch64-linux-gnu

export PKG_CONFIG_SYSROOT_DIR=$root
export PKG_CONFIG_LIBDIR=$root/usr/lib/$triplet/pkgconfig:$root/usr/share/pkgconfig
mkdir -p "build/$machine"
exec flock "build/$machine/lock" make -s -j"$(nproc)" BUILD="build/$machine" \
	CROSS_COMPILE="$triplet-" CFLAGS="-O2 --sysroot=$root" \
	LDFLAGS="-Wl,-rpath-link,$root/usr/lib/$triplet" "$@"
