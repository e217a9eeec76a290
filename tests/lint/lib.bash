# SPDX-License-Identifier: GPL-2.0-only
# What the lint scripts share. Each check is a line of TAP.

cd "$(dirname "$(readlink -f "$0")")/../.." || exit
checks=0

# check NAME COMMAND...: passes if the command succeeds and prints nothing
check() {
	local name=$1 output
	shift

	if output=$("$@" 2>&1) && [ -z "$output" ]; then
		echo "ok $((++checks)) $name"
	else
		echo "# ${output//$'\n'/$'\n'# }"
		echo "not ok $((++checks)) $name"
	fi
}

# project_files FIND-TEST...: this also works where there is no .git
project_files() {
	find . \( -path ./build -o -path ./.git \) -prune -o -type f \( "$@" \) -printf '%P\n' | sort
}
