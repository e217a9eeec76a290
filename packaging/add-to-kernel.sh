#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# add-to-kernel.sh TREE: copy the drivers into a kernel's source, as drivers/encbus,
# with their uapi headers and device tree schemas. Run it again to update them.
set -euo pipefail

top=$(dirname "$(readlink -f "$0")")/..
tree=${1-}
if [ $# != 1 ] || ! grep -qs '^endmenu' "$tree/drivers/Kconfig"; then
	echo "usage: add-to-kernel.sh TREE, the top folder of a kernel's source" >&2
	exit 2
fi

mkdir -p "$tree/drivers/encbus"
(cd "$top/driver" && find . \( -name '*.[ch]' ! -name '*.mod.c' -o -name Makefile -o -name Kconfig \) \
	-print0 | tar -cf - --null -T -) | tar -C "$tree/drivers/encbus" -xmf -
cp "$top"/uapi/linux/*.h "$tree/include/uapi/linux"
cp "$top"/dt-bindings/*.yaml "$tree/Documentation/devicetree/bindings"

grep -q encbus/ "$tree/drivers/Kconfig" ||
	sed -i 's|^endmenu|source "drivers/encbus/Kconfig"\n\n&|' "$tree/drivers/Kconfig"
grep -q encbus/ "$tree/drivers/Makefile" ||
	sed -i '$a obj-y\t\t\t\t+= encbus/' "$tree/drivers/Makefile"
