# SPDX-License-Identifier: GPL-2.0-only
# What the scripts here share.
# shellcheck source=tests/lint/lib.bash
. "$(dirname "$0")/../lint/lib.bash"

# Debug information takes time, and BTF needs the kernel's own image.
no_debug=(CONFIG_DEBUG_INFO= CONFIG_DEBUG_INFO_BTF_MODULES=)

# quietly COMMAND...: its output is shown only if it fails
quietly() {
	local output

	output=$("$@" 2>&1) || ! echo "$output"
}

# fresh_clone NAME: set $work to a new folder outside the checkout, with a clone of HEAD
fresh_clone() {
	if [ ! -e .git ]; then
		echo "ok 1 $1 # SKIP this is no git checkout"
		exit
	fi
	work=$(mktemp -d) || exit
	trap 'rm -rf "$work"' EXIT
	git clone -q "file://$PWD" "$work/encbus" || exit
}

# in_guest HOW: install from $work and run the main job; see installed.bash
in_guest() {
	tests/vm/run.sh --counted --systemd --timeout 1800 \
		bash tests/builds/installed.bash "$1" "$work" || echo "not ok - the guest failed"
}

build_modules() {
	make -s -j"$(nproc)" modules "${no_debug[@]}" "$@"
}
