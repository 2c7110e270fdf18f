#!/bin/sh
# Audits the night's dump. It prints nothing and exits 0 unless the dump has a new big key, is
# stale or empty, or cannot be read, so cron sends mail only then:
#
#   30 4 * * *  audit-dump.sh /var/lib/redis/dump.rdb /var/lib/rdbkit/known-big-keys.csv
#
# The first run records the big keys in BASELINE. A key that is new or has doubled since then fails
# every run until it is dealt with, or until you accept it by deleting BASELINE.
#
# Further arguments go to rdb-inspect, such as --config /etc/redis/redis.conf. The environment may
# set MAX_AGE (26h), MIN_KEYS (1) and RDB_INSPECT.
set -eu

if [ $# -lt 2 ]; then
  echo "usage: $0 DUMP BASELINE [RDB-INSPECT OPTION]..." >&2
  exit 2
fi
dump=$1
baseline=$2
shift 2

audit() {
  "${RDB_INSPECT:-rdb-inspect}" bigkeys "$dump" --quiet \
    --max-age "${MAX_AGE:-26h}" --min-keys "${MIN_KEYS:-1}" "$@"
}

result=$(mktemp "$baseline.XXXXXX")
trap 'rm -f "$result"' EXIT

if [ ! -e "$baseline" ]; then
  audit --format csv "$@" >"$result"
  mv "$result" "$baseline"
  exit
fi

audit --baseline "$baseline" --fail "$@" >"$result" || {
  status=$?
  cat "$result"
  exit "$status"
}
