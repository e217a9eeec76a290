#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
set -uo pipefail

usage() {
	cat <<'END'
usage: tests/run.sh [--all] [SUITE[/NAME]]...

Install what is missing, build, and run the suites: lint, unit, fuzz, kunit,
selftests, builds. With none, run them all, but builds only with --all. NAME is a
file of that suite without its ending, or a pattern, as in unit/config or
'selftests/can*'. --all adds the slow runs.

A selftest says where it runs, in lines of the form "Guest: OPTIONS", or
"Guest-all: OPTIONS" for --all. The options are those of tests/vm/run.sh; what
follows a "--" is for the test. One with a line "Second try:" is run again, with a
remark, if it fails and the guest's kernel has not. Logs are kept in build/log.
END
}

cd "$(dirname "$(readlink -f "$0")")/.." || exit
unset MAKEFLAGS MFLAGS
export WERROR=1 ENCBUS_TOP=$PWD
logs=build/log
sanitize='-O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all'
guests='Guest'
names=() commands=() targets=() checked_targets=() arm64_targets=()
declare -A flavours second_tries

# job NAME COMMAND: a command that prints TAP
job() {
	names+=("$1")
	commands+=("$2")
}

# files SUITE PATTERN: its tests, which are C files and executables
files() {
	find "tests/$1" -maxdepth 1 -type f -name "$2.*" \( -name '*.c' -o -perm -u+x \) | sort
}

stem() {
	basename "${1%.*}"
}

add_lint() {
	local file

	for file in $(files lint "$1"); do
		job "lint/$(stem "$file")" "$file"
	done
}

# Scripts here run the programs themselves, as built with the sanitizers.
add_unit() {
	local file program

	for file in $(files unit "$1"); do
		program=$file
		if [[ $file == *.c ]]; then
			program=build/checked/unit/$(stem "$file")
			checked_targets+=("$program")
		fi
		checked_targets+=(tools)
		job "unit/$(stem "$file")" \
			"PATH=\$PWD/build/checked:\$PATH CMOCKA_MESSAGE_OUTPUT=TAP timeout 600 $program"
	done
}

add_fuzz() {
	local file

	for file in $(files fuzz "$1"); do
		[[ $file == *.c ]] || continue
		targets+=(fuzzers)
		job "fuzz/$(stem "$file")" "tests/fuzz/run.sh $(stem "$file")"
	done
}

# For other machines and trees, and as packages
add_builds() {
	local file

	for file in $(files builds "$1"); do
		job "builds/$(stem "$file")" "$file"
		slow_tools=yes
	done
}

add_kunit() {
	local file modules=

	for file in $(files kunit "$1*"); do
		[[ $file != *-test.c ]] || modules+=" $(stem "$file")"
	done
	[ -n "$modules" ] || return
	flavours[debug]=1
	job kunit/all "tests/vm/run.sh --no-build --kernel debug --append no_debug_objects \
		tests/vm/kunit.sh $modules"
}

add_selftests() {
	local file program binary line options arguments flavour name count

	for file in $(files selftests "$1"); do
		program=$file
		if [[ $file == *.c ]]; then
			program=build/selftests/$(stem "$file")
			targets+=("$program")
		fi
		targets+=(tools)
		grep -qE '^[ *#/]*Guest(-all)?:' "$file" ||
			job "selftests/$(stem "$file")" "echo 'not ok 1 $file names no guest'"

		count=0
		while read -r line; do
			line=" $line "
			options=${line%% -- *} arguments=
			[[ $line != *' -- '* ]] || arguments=${line#* -- }
			flavour=6.12
			[[ ! $options =~ --kernel\ ([^ ]+) ]] || flavour=${BASH_REMATCH[1]}
			flavours[$flavour]=1
			binary=$program
			if [ "$flavour" = 6.12-arm64 ]; then
				binary=build/arm64/${program#build/}
				arm64_targets+=(tools "$binary")
			fi
			name=selftests/$(stem "$file")
			((count++ == 0)) || name+=.$count
			! grep -q 'Second try:' "$file" || second_tries[$name]=1
			job "$name" "tests/vm/run.sh --no-build --timeout 900 --out $logs/$name \
				$options $binary $arguments"
		done < <(sed -nE "s/^[ *#/]*($guests):(.*)/\2/p" "$file")
	done
}

build() {
	local flavour

	[ ${#targets[@]} = 0 ] || make -s -j"$(nproc)" "${targets[@]}" || return
	[ ${#checked_targets[@]} = 0 ] || make -s -j"$(nproc)" BUILD=build/checked \
		CFLAGS="$sanitize" "${checked_targets[@]}" || return
	[ ${#arm64_targets[@]} = 0 ] || tests/vm/cross.sh arm64 "${arm64_targets[@]}" || return
	for flavour in "${!flavours[@]}"; do
		tests/vm/prepare.sh "$flavour" || return
	done
}

# A job that fails with no failed test, or that runs none, counts as one failure.
run_job() {
	local name=$1 log=$logs/$1.log start=$SECONDS status passed failed skipped

	mkdir -p "${log%/*}"
	bash -c "$2" >"$log" 2>&1 </dev/null
	status=$?
	if [ "$status" != 0 ] && [ -n "${second_tries[$name]-}" ] && ! grep -aq '^run.sh:' "$log"; then
		mv "$log" "$logs/$name.first.log"
		echo "$name failed and gets a second try; see $logs/$name.first.log"
		bash -c "$2" >"$log" 2>&1 </dev/null
		status=$?
	fi
	skipped=$(grep -aciE '^(not )?ok .*# SKIP' "$log")
	passed=$(grep -aE '^ok ' "$log" | grep -avci '# SKIP')
	failed=$(grep -aE '^not ok ' "$log" | grep -avci '# SKIP')
	if [ "$failed" = 0 ] && { [ "$status" != 0 ] || [ $((passed + skipped)) = 0 ]; }; then
		echo "not ok - status $status after $passed tests" >>"$log"
		failed=1
	fi
	echo "$passed $failed $skipped" >"$logs/$name.result"

	(
		flock 9
		[ "$failed" = 0 ] || grep -avE '^ok |^#  *(RUN|OK) ' "$log" | tail -n 120
		printf '%-4s %-36s %4d ok, %d not ok, %d skipped, %d s\n' \
			"$([ "$failed" = 0 ] && echo ok || echo FAIL)" "$name" \
			"$passed" "$failed" "$skipped" $((SECONDS - start))
	) 9>"$logs/lock"
}

[ "${1-}" != --all ] || { guests='Guest|Guest-all' && export ENCBUS_TEST_ALL=1 && shift; }
[ $# -gt 0 ] || set -- selftests kunit lint unit fuzz ${ENCBUS_TEST_ALL:+builds}
for suite; do
	before=${#names[@]}
	case ${suite%%/*} in
	lint | unit | fuzz | kunit | selftests | builds)
		[[ $suite == */* ]] || suite+='/*'
		"add_${suite%%/*}" "${suite#*/}"
		;;
	--help) usage && exit 0 ;;
	*) usage >&2 && exit 2 ;;
	esac
	[ ${#names[@]} -gt "$before" ] || { echo "no test matches $suite" >&2 && exit 2; }
done

groups=(build guest)
for group in tests/vm/packages/test*; do
	groups+=("${group##*/}")
done
[ -z "${ENCBUS_TEST_ALL-}${slow_tools-}" ] || groups+=(all)
if ! tests/vm/deps.sh "${groups[@]}" || ! build >&2; then
	echo "The build failed."
	echo "0 passed, 1 failed"
	exit 1
fi

mkdir -p "$logs"
for i in "${!names[@]}"; do
	rm -f "$logs/${names[i]}.result"
	[ "$(jobs -rp | wc -l)" -lt "${JOBS:-$(nproc)}" ] || wait -n
	run_job "${names[i]}" "${commands[i]}" &
done
wait

for name in "${names[@]}"; do
	cat "$logs/$name.result" || echo 0 1 0
done | awk '{ passed += $1; failed += $2; skipped += $3 }
	END {
		if (skipped)
			print skipped " skipped"
		print passed " passed, " failed " failed"
		exit failed > 0
	}'
