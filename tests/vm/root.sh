#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# root.sh NAME: print a folder of Debian's files, making it if need be.
#
#   armhf   our libraries for that machine, to build against
#   arm64   the same, and what a guest needs to run
#   iiod    libiio's server, which would serve the network if it were installed
set -euo pipefail

here=$(dirname "$(readlink -f "$0")")
# shellcheck source=tests/vm/cache.bash
. "$here/cache.bash"

mapfile -t packages < <(grep -- '-dev$' "$here/packages/build")

make_root() {
	local dir=$1 link

	mkdir -p "$dir"/{usr/{bin,sbin,lib},proc,sys,dev,run,root}
	ln -s usr/bin usr/sbin usr/lib "$dir"
	use_architecture "$2"
	mapfile -t packages < <(apt-get "${apt_options[@]}" -s --no-install-recommends \
		install "${packages[@]}" | awk '$1 == "Inst" { print $2 }')
	[ ${#packages[@]} -gt 0 ] || die "apt cannot resolve the packages for $2"
	unpack "$dir" "${packages[@]}"

	# The linker would follow these out of the folder.
	find "$dir/usr/lib" -lname '/*' | while read -r link; do
		ln -sfnr "$dir$(readlink "$link")" "$link"
	done
}

case ${1-} in
arm64 | armhf)
	[ "$1" = armhf ] || packages+=(bash dash coreutils grep sed util-linux mount kmod busybox-static)
	cached "root-$1-$(sha256sum <<<"${packages[*]}" | cut -c1-12)" make_root "$1"
	;;
iiod)
	# It needs the very release of the installed library.
	version=$(dpkg-query -W -f '${Version}' libiio0)
	cached "iiod-$version" unpack "iiod=$version"
	;;
*)
	die "usage: root.sh arm64|armhf|iiod"
	;;
esac
