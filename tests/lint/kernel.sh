#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# The modules under W=1 and sparse, their kernel-doc, and the uapi headers.
# shellcheck source=tests/lint/lib.bash
. "$(dirname "$0")/lib.bash"

kernel=$(tests/vm/kernel.sh 6.12) || exit
source=$(tests/vm/kernel.sh source) || exit

# Sparse also remarks on the kernel's own headers; only our files count.
build_checked() {
	local output

	output=$(make -s modules KDIR="$kernel/build" MODULES_DIR=build/lint/modules WERROR=1 \
		W=1 C=2 CONFIG_DEBUG_INFO= CONFIG_DEBUG_INFO_BTF_MODULES= 2>&1) ||
		{ echo "$output" && return 1; }
	! grep -E '^[^ ]*build/lint/modules/[^ ]*: (warning|error)' <<<"$output"
}

header_is_current() {
	tests/gen-uapi.sh "$1" | diff -u "uapi/linux/$1.h" -
}

check "W=1 and sparse" build_checked

mapfile -t headers < <(project_files -path './driver/*.h')
check kernel-doc "$source/scripts/kernel-doc" -none "${headers[@]}"

for spec in Documentation/netlink/specs/*.yaml; do
	family=$(basename "$spec" .yaml)
	check "uapi/linux/$family.h follows its spec" header_is_current "$family"
done
