#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# kunit.sh MODULE...: in the guest, run KUnit modules and print a TAP line per case.
status=0
for module; do
	modprobe "$module" || status=1
	results=$(cat /sys/kernel/debug/kunit/*/results)
	grep -q '^ok ' <<<"$results" && ! grep -q '^not ok ' <<<"$results" || status=1
	# Cases are indented by four, and the rows of a table by eight.
	sed -nE "s/^    ((not )?ok [0-9]+) /\1 $module: /p; t; /^ *(KTAP|1\.\.|ok )/!s/^/# /p" \
		<<<"$results"
	rmmod "$module"
done
exit $status
