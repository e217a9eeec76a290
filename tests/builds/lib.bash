# SPDX-License-Identifier: GPL-2.0-only
# What the scripts here share.
# shellcheck source=tests/lint/lib.bash
. "$(dirname "$0")/../lint/lib.bash"
# shellcheck source=tests/vm/cache.bash
. tests/vm/cache.bash

# Debug information takes time, and BTF needs the kernel's own image.
no_debug=(CONFIG_DEBUG_INFO= CONFIG_DEBUG_INFO_BTF_MODULES=)

# quietly COMMAND...: its output is shown only if it fails
quietly() {
	local output

	output=$("$@" 2>&1) || ! echo "$output"
}

# Set $work to an empty folder outside the checkout. It is kept for a look after a failure.
fresh_folder() {
	work=$cache/work-$(basename "$0" .sh)
	exec 7>"$work.lock"
	flock 7 && rm -rf "$work" && mkdir "$work" || exit
}

# fresh_clone NAME: the same, with a clone of HEAD in it
fresh_clone() {
	if [ ! -e .git ]; then
		echo "ok 1 $1 # SKIP this is no git checkout"
		exit
	fi
	fresh_folder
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
