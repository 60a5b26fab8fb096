# shellcheck shell=bash
# Source this file after tools.sh; do not run it.
#
#   start_postgres    starts a throwaway PostgreSQL on a free loopback port, sets GRANTWAY_TEST_POSTGRES
#                     to its URL, and stops it when the calling script exits

start_postgres() {
    local bin port as_owner=()
    compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null || need_apt /usr/lib/postgresql/initdb:postgresql || return
    bin="$(dirname "$(compgen -G '/usr/lib/postgresql/*/bin/initdb' | sort -V | tail -n 1)")"
    _postgres_folder="$(mktemp -d /tmp/grantway-postgres-XXXXXX)"
    # PostgreSQL refuses to run as root.
    if ((EUID == 0)); then
        chown postgres "$_postgres_folder"
        as_owner=(runuser -u postgres --)
    fi
    _postgres_ctl=(env -C / "${as_owner[@]}" "$bin/pg_ctl" --silent -D "$_postgres_folder/data")
    trap '"${_postgres_ctl[@]}" stop -m immediate; rm -rf "$_postgres_folder"' EXIT
    port="$(python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])')"
    "${_postgres_ctl[@]}" init -o "--username=grantway --auth=trust --encoding=UTF8 --no-locale --no-sync" || return
    "${_postgres_ctl[@]}" start --wait -l "$_postgres_folder/log" \
        -o "-c listen_addresses=127.0.0.1 -p $port -k $_postgres_folder -c max_connections=300" || return
    export GRANTWAY_TEST_POSTGRES="postgres://grantway@127.0.0.1:$port"
}
