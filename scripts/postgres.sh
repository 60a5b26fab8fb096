# shellcheck shell=bash
# Source this file after tools.sh; do not run it.
#
#   start_postgres          starts a throwaway PostgreSQL on a free loopback port, sets GRANTWAY_TEST_POSTGRES
#                           to its URL, and stops it when the calling script exits
#   restart_postgres MODE   stops it by that mode of pg_ctl, if it still runs, and starts it again
#   fail_postgres_writes    makes every write to a file fail in its processes, until it is restarted
#   install_postgres_file FILE    copies a file, such as a key, into its data folder
#   start_postgres_standby PORT   starts a synchronous standby
#   fail_over_postgres            crashes the primary, promotes the standby, and gives that a new standby

start_postgres() {
    compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null || need_apt /usr/lib/postgresql/initdb:postgresql || return
    postgres_bin="$(dirname "$(compgen -G '/usr/lib/postgresql/*/bin/initdb' | sort -V | tail -n 1)")"
    _postgres_folder="$(mktemp -d /tmp/grantway-postgres-XXXXXX)"
    _postgres_owner=(env -C /)
    # PostgreSQL refuses to run as root.
    if ((EUID == 0)); then
        chown postgres "$_postgres_folder"
        _postgres_owner+=(runuser -u postgres --)
    fi
    _postgres_data="$_postgres_folder/data"
    trap _postgres_remove EXIT
    # Below the ports that the system hands out, so that no connection takes it during a restart.
    for _ in {1..20}; do
        _postgres_port=$((30000 + RANDOM % 2000))
        python3 -c "import socket; socket.create_server(('127.0.0.1', $_postgres_port))" 2>/dev/null && break
    done
    _postgres_ctl init -o "--username=grantway --auth=trust --encoding=UTF8 --no-locale --no-sync" || return
    _postgres_start || return
    export GRANTWAY_TEST_POSTGRES="postgres://grantway@127.0.0.1:$_postgres_port"
}

restart_postgres() {
    _postgres_ctl stop -m "$1" 2>/dev/null || true
    # After a crash, its last processes may take a moment to end.
    for _ in {1..20}; do
        _postgres_start && return
        sleep 0.5
    done
    return 1
}

fail_postgres_writes() {
    local main pid
    main="$(head -n 1 "$_postgres_data/postmaster.pid")" || return
    "${_postgres_owner[@]}" prlimit --fsize=0: --pid "$main" || return
    # A child may have ended since it was listed.
    for pid in $(pgrep -P "$main"); do "${_postgres_owner[@]}" prlimit --fsize=0: --pid "$pid" 2>/dev/null || true; done
}

install_postgres_file() {
    install --mode 600 --owner "$(stat --format %U "$_postgres_data")" "$1" "$_postgres_data"
}

start_postgres_standby() {
    _postgres_standby_port="$1"
    _postgres_standby_data="$_postgres_folder/standby-$RANDOM$RANDOM"
    "$postgres_bin/psql" "$GRANTWAY_TEST_POSTGRES/postgres" --quiet --output /dev/null \
        -c "ALTER SYSTEM SET synchronous_standby_names = '*'" -c "ALTER SYSTEM SET wal_keep_size = '128MB'" \
        -c "ALTER SYSTEM SET wal_retrieve_retry_interval = '200ms'" -c "SELECT pg_reload_conf()" || return
    "${_postgres_owner[@]}" "$postgres_bin/pg_basebackup" --dbname "$GRANTWAY_TEST_POSTGRES/postgres" \
        --pgdata "$_postgres_standby_data" --write-recovery-conf --checkpoint fast --no-sync \
        --wal-method fetch || return
    _postgres_data="$_postgres_standby_data" _postgres_port="$1" _postgres_start
}

fail_over_postgres() {
    local old_port="$_postgres_port"
    _postgres_ctl stop -m immediate || return
    rm -rf "$_postgres_data"

    _postgres_data="$_postgres_standby_data"
    _postgres_port="$_postgres_standby_port"
    export GRANTWAY_TEST_POSTGRES="postgres://grantway@127.0.0.1:$_postgres_port"
    _postgres_ctl promote --wait || return
    start_postgres_standby "$old_port"
}

_postgres_remove() {
    [[ -z "${_postgres_standby_data:-}" ]] || _postgres_data="$_postgres_standby_data" _postgres_ctl stop -m immediate
    _postgres_ctl stop -m immediate
    rm -rf "$_postgres_folder"
}

_postgres_ctl() {
    "${_postgres_owner[@]}" "$postgres_bin/pg_ctl" --silent -D "$_postgres_data" "$@"
}

_postgres_start() {
    _postgres_ctl start --wait -l "$_postgres_folder/log" \
        -o "-c listen_addresses=127.0.0.1 -p $_postgres_port -k $_postgres_folder -c max_connections=300"
}
