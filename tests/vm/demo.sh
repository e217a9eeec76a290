#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# demo.sh demo|shell: install what is missing, build, and go into a guest.
set -euo pipefail

cd "$(dirname "$(readlink -f "$0")")/../.."
unset MAKEFLAGS MFLAGS

tests/vm/deps.sh build guest
echo "Building the programs, and the modules for Debian's kernel" >&2
tests/vm/kernel.sh 6.12 >/dev/null &
make -s -j"$(nproc)" tools
wait $!
tests/vm/prepare.sh 6.12

echo "Booting it in QEMU" >&2
if [ -t 0 ] && [ -t 1 ]; then
	exec tests/vm/run.sh --no-build --terminal --timeout 0 tests/demo/main.sh "$1" live
elif [ "$1" = demo ]; then
	exec tests/vm/run.sh --no-build tests/demo/main.sh demo
fi
echo 'demo.sh: "make shell" needs a terminal; tests/vm/run.sh runs a command in the guest' >&2
exit 1
