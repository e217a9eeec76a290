#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# What "make install-tools" installs. The suite "builds" runs it in a guest.
# shellcheck disable=SC2317 # check calls the functions
# shellcheck source=tests/lint/lib.bash
. "$(dirname "$0")/../lint/lib.bash"

tmp=$(mktemp -d) || exit
trap 'rm -r "$tmp"' EXIT
root="$tmp/a root"
usr=$root/opt/x
programs=$(dirname "$(command -v encbus)")

# From the programs under test, as they are
run_make() {
	mkdir -p "$tmp/build" && cp "$programs"/encbus{,-sim} "$tmp/build" &&
		make -s -o tools BUILD="$tmp/build" DESTDIR="$root" PREFIX=/opt/x "$@"
}

installs() {
	local file

	run_make install-tools || return
	for file in bin/encbus{,-sim} include/linux/{profibus,encbus}.h \
		lib/{systemd/system/encbus@.service,udev/rules.d/60-encbus.rules,sysusers.d/encbus.conf} \
		share/man/{man1/encbus{,-sim}.1,man5/encbus.conf.5} \
		share/bash-completion/completions/encbus{,-sim} share/doc/encbus/examples/k3.conf; do
		[ -s "$usr/$file" ] || echo "$file is missing"
	done
	find "$root" -type f ! -path "$usr/*"
	grep -q '^ExecStart=/opt/x/bin/encbus run' "$usr/lib/systemd/system/encbus@.service"
}

headers_stand_alone() {
	local header

	for header in "$usr"/include/linux/*.h; do
		gcc -std=c99 -Wall -Werror -fsyntax-only -x c "$header" || return
	done
}

unit_is_hardened() {
	sed "s|/opt/x/bin|$programs|" "$usr"/lib/systemd/system/* >"$tmp/encbus@a.service" &&
		systemd-analyze verify --man=no --recursive-errors=no "$tmp/encbus@a.service" &&
		systemd-analyze security --offline=yes --threshold=30 "$tmp/encbus@a.service" >/dev/null
}

commands() {
	"$1" --help | sed -nE 's/^  ([a-z0-9-]+) .*/\1/p'
}

pages_have_every_command() {
	local program command

	for program in encbus encbus-sim; do
		for command in $(commands $program); do
			grep -q "^\*\*$command\*\*" Documentation/man/$program.1.rst ||
				echo "$program $command is missing"
		done
	done
	groff -man -ww -z "$usr"/share/man/*/*
}

# A key that is refused makes encbus list those that are allowed.
page_has_every_key() {
	local file key keys

	keys=$(for file in examples/*.conf; do
		sed 's/^\[.*/&\nzzzzzzzz = 1/' "$file" >"$tmp/conf"
		encbus check "$tmp/conf" 2>&1 | sed -n 's/.*allowed here: //p'
	done | tr -s ', ' '\n' | sort -u)
	grep -qx heartbeat_register <<<"$keys" || return
	for key in $keys; do
		grep -qF "**$key**" Documentation/man/encbus.conf.5.rst || echo "$key is missing"
	done
}

every_family_has_an_example() {
	local file profile

	for file in examples/*.conf; do
		encbus check "$file" >/dev/null || return
	done
	for profile in class1 class2 ifm-2.1 ifm-2.2 gefran profidrive temposonics k3; do
		grep -qE "^profile = $profile( |$)" examples/*.conf || echo "none for $profile"
	done
}

# completes EXPECTED WORD...: the last word is under the cursor
completes() (
	COMP_WORDS=("${@:2}") COMP_CWORD=$(($# - 2))
	# shellcheck source=packaging/completions/encbus-sim
	. "$usr/share/bash-completion/completions/$2"
	_encbus "$2" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
	[ "${COMPREPLY[*]}" = "$1" ] || echo "${*:2}: ${COMPREPLY[*]}"
)

completion_works() {
	completes 'scan set-address stats' encbus s
	completes profibus encbus-sim pro
	completes --dts encbus check --d
	completes clear encbus mode --json line1 c
	completes 'zero-shift' encbus k3 --config file z
	completes 'yes no' encbus scan --rs485 ''
	completes '' encbus run ''
	completes doctor encbus doc
	completes --peer encbus doctor --p
	completes "$(compgen -G '/dev/ttyS*' | xargs)" encbus doctor /dev/ttyS
}

dkms_builds_every_module() {
	run_make install-dkms DESTDIR="$tmp/dkms" || return
	diff <(grep -ho '^obj-.*\.o$' "$tmp"/dkms/usr/src/*/driver/*/Makefile |
		grep -oE '[a-z0-9-]+\.o' | sort) \
		<(sed -n 's/^BUILT_MODULE_NAME.*"\(.*\)"/\1.o/p' "$tmp"/dkms/usr/src/*/dkms.conf | sort)
}

versions_agree() {
	[[ $(head -n1 debian/changelog) == "encbus ($(encbus --version | cut -d' ' -f2))"* ]]
}

uninstalls() {
	touch "$usr/bin/other" && run_make uninstall-tools && find "$root" -type f ! -name other &&
		[ -e "$usr/bin/other" ]
}

check 'install honours DESTDIR and PREFIX' installs
check 'the uapi headers stand alone' headers_stand_alone
check 'the unit is valid and hardened' unit_is_hardened
check 'the man pages have every command' pages_have_every_command
check 'encbus.conf(5) has every key' page_has_every_key
check 'each profile has an example, with no warning' every_family_has_an_example
check 'bash completion' completion_works
check 'DKMS builds every module' dkms_builds_every_module
check 'the Debian package has the version of the program' versions_agree
check 'uninstall removes all of it, and no more' uninstalls
