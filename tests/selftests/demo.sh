#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Each part of "make demo" ends well.
#
# Guest:
number=0
for part in tests/demo/[0-9]*.sh; do
	if "$part" 2>&1 | sed 's/^/# /'; [ "${PIPESTATUS[0]}" != 0 ]; then
		printf 'not '
	fi
	echo "ok $((++number)) $part"
done
