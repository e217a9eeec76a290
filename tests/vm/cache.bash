# SPDX-License-Identifier: GPL-2.0-only
# Debian packages that are unpacked and not installed. The cache lies outside the
# checkout, so that every clone shares it.

cache=${ENCBUS_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/encbus}
apt_options=()

die() {
	echo "${0##*/}: $*" >&2
	exit 1
}

candidate() {
	local version

	version=$(LC_ALL=C apt-cache policy "$1" | awk '$1 == "Candidate:" { print $2 }')
	if [ -z "$version" ] || [ "$version" = "(none)" ]; then
		die "apt knows no package $1; is Debian 12's security archive in its sources?"
	fi
	echo "$version"
}

# depends PACKAGE PATTERN: those of its dependencies that match
depends() {
	LC_ALL=C apt-cache "${apt_options[@]}" depends "$1" |
		awk -v pattern="$2" '$1 == "Depends:" && $2 ~ pattern { print $2 }'
}

# use_architecture NAME: see its packages through lists of our own, as if none were installed
use_architecture() {
	local state=$cache/apt-$1

	mkdir -p "$state"/{lists,archives}/partial
	: >"$state/status"
	cat >"$state/apt.conf" <<-END
		APT::Architecture "$1";
		#clear APT::Architectures;
		APT::Architectures { "$1"; };
		APT::Sandbox::User "$(id -un)";
		#clear APT::Update;
		Dir::State "$state";
		Dir::State::status "$state/status";
		Dir::Cache "$state";
		Dir::Cache::pkgcache "pkgcache.bin";
		Dir::Cache::srcpkgcache "srcpkgcache.bin";
	END
	apt_options=(-c "$state/apt.conf")
	exec 8>"$state/lock"
	flock 8
	apt-get "${apt_options[@]}" -qq update || die "cannot get the package lists for $1"
}

# unpack DIR PACKAGE...
unpack() {
	local dir=$1 deb
	shift

	echo "Downloading $*" >&2
	(cd "$dir" && apt-get "${apt_options[@]}" -qq -o APT::Sandbox::User="$(id -un)" \
		download "$@") || die "the download failed; run 'apt-get update' and try again"
	for deb in "$dir"/*.deb; do
		dpkg-deb --fsys-tarfile "$deb" | tar -C "$dir" --keep-directory-symlink -xf -
		rm "$deb"
	done
}

# cached KEY MAKER ARG...: a folder without its "done" file is made afresh
cached() {
	local dir=$cache/${1//[~+:]/_} maker=$2
	shift 2

	mkdir -p "$cache"
	exec 9>"$dir.lock"
	flock 9
	if [ ! -e "$dir/done" ]; then
		rm -rf "$dir"
		mkdir "$dir"
		"$maker" "$dir" "$@" >&2
		touch "$dir/done"
	fi
	echo "$dir"
}
