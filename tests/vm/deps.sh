#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# deps.sh GROUP...: install the Debian packages that are missing.
# A group is a file in packages/, with a package a line.
set -euo pipefail

here=$(dirname "$(readlink -f "$0")")

as_root() {
	if [ "$(id -u)" = 0 ]; then
		"$@"
	else
		sudo "$@"
	fi
}

if ! command -v dpkg-query >/dev/null; then
	echo "deps.sh: the demo and the tests need Debian 12; see $here/packages" >&2
	exit 1
fi

installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' | sed -n 's/^installed //p')
wanted=$(cd "$here/packages" && sed '/^#/d' "$@" | sort -u)
mapfile -t missing < <(grep -vxFf <(echo "$installed") <<<"$wanted")

# The guests' kernels are found through apt's lists, which a new machine may lack.
if [ ${#missing[@]} -gt 0 ] || ! apt-cache show linux-image-6.12-amd64 >/dev/null 2>&1; then
	echo "Updating the package lists" >&2
	as_root apt-get -qq update || echo "deps.sh: going on with the lists at hand" >&2
fi
if [ ${#missing[@]} -gt 0 ]; then
	echo "Installing ${missing[*]}" >&2
	as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o Dpkg::Use-Pty=0 \
		-o DPkg::Lock::Timeout=600 install --no-install-recommends "${missing[@]}" >/dev/null
fi
