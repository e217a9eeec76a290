#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# shellcheck source=tests/lint/lib.bash
. "$(dirname "$0")/lib.bash"

mapfile -t shell < <(project_files -name '*.sh' -o -name '*.bash' -o -path ./.ci/run \
	-o -path ./tests/vm/init -o -path './packaging/completions/*')
check shellcheck shellcheck --external-sources --shell=bash --format=gcc "${shell[@]}"

mapfile -t python < <(project_files -name '*.py')
[ ${#python[@]} = 0 ] ||
	check flake8 /usr/bin/python3 -m flake8 --max-line-length=100 "${python[@]}"
