#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# checkpatch.sh [FILE]...: the kernel's style checker, on all C by default.
# shellcheck source=tests/lint/lib.bash
. "$(dirname "$0")/lib.bash"

source=$(tests/vm/kernel.sh source) || exit
passed=${source%/*}/checkpatch
mkdir -p "$passed"

# Outside the kernel, the replacements that these rules ask for do not exist.
userspace=NEW_TYPEDEFS,PREFER_KERNEL_TYPES,PREFER_DEFINED_ATTRIBUTE_MACRO,STRCPY,STRNCPY
userspace+=,STRLCPY,NAKED_SSCANF,SSCANF_TO_KSTRTO,VOLATILE,CAMELCASE,ENOSYS
userspace+=,LONG_LINE_STRING,CONST_STRUCT

# A file that passed is not checked again until it, or this script, changes.
checkpatch() {
	local file=$1 ignore=FILE_PATH_CHANGES,MACRO_ARG_REUSE stamp

	stamp=$passed/$({ echo "$source $file" && cat "$file" tests/lint/{checkpatch.sh,typedefs}; } |
		sha256sum | cut -c1-32)
	[ ! -e "$stamp" ] || return 0
	case $file in
	driver/compat.h) ignore+=,LINUX_VERSION_CODE,CONSTANT_COMPARISON ;;
	driver/profibus/bus.h | driver/profibus/device.c | driver/vrs485/models.c)
		ignore+=,CONST_STRUCT # not on 6.1
		;;
	driver/profibus/send.c) ignore+=,YIELD ;; # to a SCHED_FIFO equal, where it is defined
	*/tracepoints.h) ignore+=,OPEN_ENDED_LINE,PARENTHESIS_ALIGNMENT ;;
	driver/*) ;;
	tests/kunit/*) ignore+=,SPLIT_STRING ;; # frames, which nobody searches for
	tests/*) ignore+=,$userspace,SPLIT_STRING ;;
	userspace/util/registry.h) # declarations, not statements
		ignore+=,MULTISTATEMENT_MACRO_USE_DO_WHILE,COMPLEX_MACRO,SPACING
		;;
	uapi/*) ignore+=,SPACE_BEFORE_TAB,LONG_LINE_COMMENT ;;
	*) ignore+=,$userspace ;;
	esac
	"$source/scripts/checkpatch.pl" --no-tree --strict --terse --no-summary --show-types \
		--typedefsfile tests/lint/typedefs --ignore "$ignore" --file "$file" && touch "$stamp"
}

if [ $# -gt 0 ]; then
	files=("$@")
else
	mapfile -t files < <(project_files -name '*.[ch]' ! -name '*.mod.c')
fi

checkpatch_all() {
	local file status=0

	for file in "${files[@]}"; do
		checkpatch "$file" || status=1
	done
	return $status
}

check "checkpatch --strict, ${#files[@]} files" checkpatch_all
