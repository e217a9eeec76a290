#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# gen-uapi.sh FAMILY: print the header that belongs in uapi/linux/FAMILY.h, made
# from the family's spec by the kernel's generator, which also validates the spec.
set -euo pipefail

cd "$(dirname "$(readlink -f "$0")")/.."
source=$(tests/vm/kernel.sh source)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# The generator wants a spec inside a kernel tree, under the kernel's usual licence pair.
spec=$work/Documentation/netlink/specs/$1.yaml
mkdir -p "${spec%/*}"
touch "$work/MAINTAINERS"
cp "$source"/Documentation/netlink/*.yaml "$work/Documentation/netlink"
pair='((GPL-2.0 WITH Linux-syscall-note) OR BSD-3-Clause)'
sed "1s/: .*/: $pair/" "Documentation/netlink/specs/$1.yaml" >"$spec"

echo '/* SPDX-License-Identifier: GPL-2.0-only WITH Linux-syscall-note */'
/usr/bin/python3 -B "$source/tools/net/ynl/ynl-gen-c.py" --mode uapi --header --spec "$spec" |
	sed 1d
