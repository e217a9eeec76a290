# SPDX-License-Identifier: GPL-2.0-only
#
# installed.bash make|deb DIR: in a guest with systemd, install from DIR, hide the
# checkout, and run a plant with all three kinds of bus as a service.
# shellcheck disable=SC2317 # check calls the functions
# shellcheck source=tests/builds/lib.bash
. "$(dirname "$0")/lib.bash"

[ -e /run/guest/command ] || { echo "this is for a guest only" >&2 && exit 2; }
how=$1 from=$2 release=$(uname -r)
cd / || exit
rm -r "/lib/modules/$release/extra" && depmod && mount -t tmpfs hidden "$ENCBUS_TOP" || exit
PATH=/usr/local/bin:/usr/sbin:/usr/bin

install_make() {
	examples=/usr/local/share/doc/encbus/examples
	cp -r "$from/root/usr/." /usr && cp -r "$from/root/lib/." /lib/ && depmod &&
		systemd-sysusers encbus.conf && mkdir -p /etc/encbus && systemctl daemon-reload
}

install_deb() {
	local version

	examples=/usr/share/doc/encbus-tools/examples
	version=$(dpkg-deb -f "$from"/encbus-dkms_*.deb Version)
	# A host that is a container leaves out documentation, and starts and stops no service.
	rm -f /etc/dpkg/dpkg.cfg.d/* /usr/sbin/policy-rc.d
	dpkg --no-triggers -i "$from"/encbus-{dkms,tools}_*.deb &&
		cp -r "$from/dkms/encbus/$version/$release" "/var/lib/dkms/encbus/$version" &&
		dkms install "encbus/$version"
}

eventually() {
	for _ in $(seq 100); do
		! "$@" >/dev/null 2>&1 || return 0
		sleep 0.3
	done
	"$@"
}

folder() {
	echo "/sys/bus/iio/devices/$(basename "$(readlink "/dev/encbus/$1")")"
}

is_ok() {
	[ "$(<"$(folder "$1")/state")" = ok ]
}

# as GROUP COMMAND...
as() {
	setpriv --reuid nobody --regid nogroup --groups "$1" "${@:2}"
}

simulate() {
	systemctl start systemd-journald systemd-udevd && modprobe vrs485 &&
		ip link add can0 up type vcan && udevadm settle || return
	encbus-sim profibus /dev/ttyVRS0p1 'add 6 class2 position=2000' &
	encbus-sim can can0 node=4,magnets=4 node=5,magnets=1 &
	encbus-sim k3 --modbus 1502 --encoders 2 &
}

# "table" is in two of the examples.
starts_ready() {
	{
		sed 's|/dev/ttyS1|/dev/ttyVRS0p0|; /^\[encoder table/,$d' "$examples/class2.conf"
		sed /^bitrate/d "$examples/temposonics.conf"
		cat "$examples/k3.conf"
	} | sed -E 's/^(cycle|poll)_us.*/\1_us = 50000\nlatency_us = 200000/' >/etc/encbus/plant.conf
	[ ! -e /sys/module/profibus ] && systemctl start encbus@plant &&
		grep -qx spindle /sys/bus/iio/devices/*/label
}

has_positions() {
	eventually is_ok spindle && eventually is_ok knives && eventually is_ok turret &&
		[ "$(<"$(folder spindle)/in_angl0_raw")" = 1000 ]
}

is_confined() {
	local status

	status=/proc/$(systemctl show -P MainPID encbus@plant)/status
	grep -q "^Uid:.$(id -u encbus)" "$status" && grep -q '^CapEff:.0*1000$' "$status" &&
		grep -q '^Seccomp:.2' "$status" && ! journalctl | grep 'without real-time'
}

group_has_access() {
	udevadm settle && as encbus encbus preset spindle 4242 >/dev/null &&
		[ "$(as encbus iio_readdev -b 1 -s 1 spindle angl0 2>/dev/null | od -An -tu4)" -eq 4242 ]
}

others_only_read() {
	! as nogroup encbus preset spindle 1 2>/dev/null && ! as nogroup test -r /dev/encbus/spindle &&
		[ "$(as nogroup cat "$(folder spindle)/in_angl0_raw")" = 4242 ]
}

completes_names() (
	# shellcheck source=/dev/null
	. "${examples%/doc/*}/bash-completion/completions/encbus"
	COMP_WORDS=(encbus diag spi) COMP_CWORD=2
	_encbus encbus spi diag && [ "${COMPREPLY[*]}" = spindle ]
)

stops() {
	systemctl stop encbus@plant && udevadm settle && [ ! -e /dev/encbus/spindle ] &&
		[ "$(systemctl show -P Result encbus@plant)" = success ]
}

bad_config_fails() {
	echo '[profibus a]' >/etc/encbus/bad.conf
	! systemctl start encbus@bad 2>/dev/null && systemctl stop encbus@bad &&
		journalctl --sync && journalctl | grep -q 'bad.conf:1: a: give either'
}

purges() {
	quietly dpkg --no-triggers --purge encbus-dkms encbus-tools &&
		find "/lib/modules/$release" -name 'encbus*' -o -name 'profibus*' &&
		[ ! -e /usr/bin/encbus ]
}

if ! { "install_$how" && simulate; } >/run/install.log 2>&1; then
	sed 's/^/# /' /run/install.log
	echo "not ok 1 it installs"
	exit 1
fi
check "the service is ready with its devices, and has loaded the modules" starts_ready
check "/dev/encbus has positions from PROFIBUS, CAN and INTERBUS" has_positions
check "it runs confined" is_confined
check "the group encbus may preset and use the buffer" group_has_access
check "others may only read" others_only_read
check "names are completed" completes_names
check "it stops" stops
check "a bad config fails the start, and the journal says why" bad_config_fails
[ "$how" != deb ] || check "the packages are purged" purges
journalctl -o cat | sed 's/^/# /'
