#!/usr/bin/env bash
# What each job needs installed, and how to install it. Sourced by ./dev and .ci/run.
# shellcheck disable=SC2034

cache=${RDBKIT_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/rdbkit}

build_packages=(g++ cmake ninja-build pkg-config libarchive-dev libboost-iostreams-dev libbz2-dev
  libcli11-dev libfmt-dev libgmock-dev libgtest-dev libisal-dev libjemalloc-dev liblua5.1-0-dev
  liblz4-dev liblzf-dev liblzma-dev librapidcheck-dev libssl-dev libxxhash-dev libzstd-dev
  lua-bitop-dev lua-cjson-dev nlohmann-json3-dev zlib1g-dev)
test_packages=(redis-server python3-pytest python3-pytest-xdist bzip2 jq lz4 nutcracker openssl procps time
  xz-utils zip zstd)
# Large, and each serves a few tests, which are skipped without it.
optional_test_packages=(chromium fonts-dejavu-core qemu-user)
clang_packages=(clang lld libclang-rt-14-dev llvm)
lint_packages=(clang-format git shellcheck)
packaging_packages=(dpkg-dev file git man-db zsh)

# From conda-forge. Redis 7.0 is Debian's redis-server.
server_releases=(redis-6.2.6 redis-7.2.11 redis-7.4.7 redis-8.6.2 redis-8.8.0 valkey-9.0.3
  valkey-9.1.0)
# From other suites of Debian: a release, and the suites that hold it and its libraries.
debian_server_releases=("redis-8.0.2 trixie" "valkey-8.0.1 bookworm bookworm-backports"
  "valkey-8.1.1 trixie" "redis-6.0.16 bullseye")
python_linters=("ruff=0.16.9" "mypy=2.3.0")
# Unlike Debian's clang-tidy 14, it does not examine system headers, and so takes half the time.
tidy_programs=("clang-tools=22.1" "clang-22=22.1")
fleet_programs=(pyspark python=3.11 duckdb-cli openjdk=17)

# need PACKAGE...: installs those that are missing.
need() {
  local package missing=() as_root=()
  if ! command -v dpkg-query >/dev/null; then
    return # not Debian: CMake names whatever is missing
  fi
  for package in "$@"; do
    if [[ $(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null) != installed ]]; then
      missing+=("$package")
    fi
  done
  ((${#missing[@]})) || return 0
  echo "Installing: ${missing[*]}" >&2
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" </dev/null >/dev/null
}

# need_conda FOLDER SPEC...: makes that environment unless it exists.
need_conda() {
  [[ -d $1/bin ]] && return
  if ! command -v micromamba >/dev/null; then
    echo "dev: install micromamba, which fetches ${*:2} from conda-forge" >&2
    return 1
  fi
  echo "Installing in $1: ${*:2}" >&2
  micromamba create --quiet --yes --prefix "$1" --channel conda-forge "${@:2}" >&2
}

need_servers() {
  local release entry suites
  for release in "${server_releases[@]}"; do
    need_conda "$RDBKIT_SERVERS/$release" "${release%-*}-server=${release#*-}"
  done
  for entry in "${debian_server_releases[@]}"; do
    read -r release suites <<<"$entry"
    [[ -d $RDBKIT_SERVERS/$release/bin ]] && continue
    echo "Installing in $RDBKIT_SERVERS/$release: $release from Debian" >&2
    # shellcheck disable=SC2086 # one word for each suite
    "${BASH_SOURCE[0]%/*}/unpack_debian_server.sh" "$RDBKIT_SERVERS/$release" "$release" $suites
  done
}
