#!/usr/bin/env bash
# Unpacks a server and its libraries from another Debian suite, and leaves the system as it is.
# usage: unpack_debian_server.sh FOLDER RELEASE SUITE...
#   such as: unpack_debian_server.sh /tmp/valkey valkey-8.1.1 trixie
# FOLDER appears complete or not at all.
set -euo pipefail

folder=$1
family=${2%-*}
version=${2#*-}
suites=("${@:3}")

fail() {
  echo "dev: $1" >&2
  exit 1
}

# The mirror from which this machine takes its own suite.
own_mirror() {
  local suite
  suite=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
  # shellcheck disable=SC2016 # apt fills in the field
  apt-get indextargets --no-release-info --format '$(REPO_URI)' "Release: $suite" | sed -n 1p
}

# apt with a source list, a cache and an empty list of installed packages of its own.
private_apt() {
  apt-get -qq -o Dir::Etc::SourceList="$work/sources.list" -o Dir::Etc::SourceParts="$work/empty" \
    -o Dir::Etc::Preferences=/dev/null -o Dir::Etc::PreferencesParts="$work/empty" \
    -o Dir::State="$work/state" -o Dir::State::status="$work/state/status" \
    -o Dir::Cache="$work/cache" -o APT::Sandbox::User="$(id -un)" -o Acquire::Languages=none \
    -o Acquire::Retries=3 "$@"
}

download() {
  local suite
  mkdir -p "$work/empty" "$work/state/lists/partial" "$work/cache/archives/partial"
  touch "$work/state/status"
  for suite in "${suites[@]}"; do
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main"
  done >"$work/sources.list"
  # The system's hooks would act on the system's own cache.
  echo '#clear APT::Update; #clear DPkg;' >"$work/apt.conf"
  private_apt -c "$work/apt.conf" update --error-on=any
  private_apt install --yes --download-only --no-install-recommends "$family-tools" >/dev/null
}

# wrap NAME PROGRAM: one program serves as the server and both checkers, by the name it is given.
# That name is a link's, since older loaders have no --argv0.
wrap() {
  ln -s "../root/usr/bin/$family-$2" "$work/server/names/$family-$1"
  cat >"$work/server/bin/$family-$1" <<END
#!/bin/sh
root=\${0%/*}/../root
exec "\$root/$loader" --library-path "\$root/lib/$triplet:\$root/usr/lib/$triplet" \\
  "\${0%/*}/../names/$family-$1" "\$@"
END
  chmod +x "$work/server/bin/$family-$1"
}

command -v apt-get >/dev/null || fail "$2 comes from Debian, and this system has no apt-get"
mirror=${RDBKIT_DEBIAN_MIRROR:-$(own_mirror)}
[[ $mirror ]] || fail "found no Debian mirror in apt's sources: set RDBKIT_DEBIAN_MIRROR"

mkdir -p "$(dirname "$folder")"
work=$(mktemp -d "$(realpath "$folder").partial.XXXXXX")
trap 'rm -rf "$work"' EXIT
download
mkdir -p "$work/server/bin" "$work/server/names"
for package in "$work"/cache/archives/*.deb; do
  dpkg-deb --extract "$package" "$work/server/root"
done

loader=$(find "$work/server/root" -path '*-linux-*/ld-linux*.so.*' -printf '%P' -quit)
triplet=$(basename "$(dirname "$loader")")
wrap server check-rdb
wrap check-rdb check-rdb
wrap check-aof check-rdb
wrap cli cli

banner=$("$work/server/bin/$family-server" --version)
[[ $banner == *" v=$version "* ]] || fail "wanted $2, but ${suites[-1]} now has: $banner"
mv --no-target-directory "$work/server" "$folder"
