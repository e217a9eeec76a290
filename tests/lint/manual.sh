#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# The manual, into build/manual.
# shellcheck source=tests/lint/lib.bash
. "$(dirname "$0")/lib.bash"

check "Sphinx has no warning" /usr/bin/python3 -m sphinx -q -W --keep-going -n -E -b html \
	Documentation build/manual
