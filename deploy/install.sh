#!/usr/bin/env bash
# Installs, upgrades or removes the systemd service. Safe to run again.
set -euo pipefail

usage() {
    cat <<'TEXT'
Usage: install.sh [--site FILE] [--root FOLDER]
       install.sh --uninstall [--purge] [--root FOLDER]

  --site FILE     check FILE and install it as the site file; the old one is kept beside it
  --uninstall     hand every box back and remove the program, keeping the site file and the state
  --purge         with --uninstall: remove those two and the service's user as well
  --root FOLDER   install under FOLDER instead of /, touching neither systemd nor users

PYTHON names the interpreter. It must be 3.11 or later, and lie outside /home and /root.
TEXT
}

fail() {
    echo "install.sh: $1" >&2
    exit "${2:-1}"
}

name=vav-supervisor site="" root="" action=install purge=false
while (($#)); do
    case $1 in
    --site | --root)
        [[ ${2:-} ]] || fail "$1 needs a path" 2
        printf -v "${1#--}" %s "$(realpath -m -- "$2")"
        shift
        ;;
    --uninstall) action=uninstall ;;
    --purge) purge=true ;;
    -h | --help) usage && exit ;;
    *) usage >&2 && fail "unknown option $1" 2 ;;
    esac
    shift
done
[[ $action == uninstall || $purge == false ]] || fail "--purge goes with --uninstall" 2
[[ $root || $EUID == 0 ]] || fail "run this as root"

source_dir=$(realpath "$(dirname "$0")/..")
program_dir=$root/opt/$name
site_file=$root/etc/$name/site.toml
state_dir=$root/var/lib/$name
unit=$root/etc/systemd/system/$name.service
launcher=$root/usr/local/bin/$name

on_host() { [[ $root ]] || "$@"; }

build() {
    local python=${PYTHON:-python3} real
    real=$("$python" -c 'import os, sys; assert sys.version_info >= (3, 11); print(os.path.realpath(sys.executable))' 2>/dev/null) ||
        fail "$python is not Python 3.11 or later; set PYTHON"
    if [[ -z $root && ($real == /home/* || $real == /root/*) ]]; then
        fail "the service may not read $real; set PYTHON to a system-wide one"
    fi
    "$real" -m venv "$1"
    "$1/bin/pip" install --quiet --constraint "$source_dir/requirements.lock" "$source_dir"
}

write_launcher() {
    # By hand too, the commands must find the service's journal and leave it its owner.
    cat >"$launcher" <<TEXT
#!/bin/sh
program="$program_dir/current/bin/$name"
for word in "\$@"; do
    if [ "\$(realpath -m -- "\$word" 2>/dev/null)" = "$site_file" ]; then
        export STATE_DIRECTORY="$state_dir"
        case "\$(id -u) \$1" in
        "0 run" | "0 release" | "0 stroke-test")
            [ -n "$root" ] || exec runuser -u $name -- "\$program" "\$@" ;;
        esac
    fi
done
exec "\$program" "\$@"
TEXT
    chmod 755 "$launcher"
}

install_service() {
    [[ -z $site || -f $site ]] || fail "$site is not a file" 2
    umask 022
    mkdir -p "$program_dir" "${site_file%/*}" "${unit%/*}" "${launcher%/*}" "$state_dir"
    # A new environment beside the old, so that a failure here leaves the service as it was.
    fresh=$(mktemp -d "$program_dir/release.XXXXXX")
    trap 'rm -rf "$fresh"' EXIT
    chmod 755 "$fresh"
    build "$fresh"
    if [[ -f ${site:-$site_file} ]]; then
        "$fresh/bin/$name" check --offline "${site:-$site_file}" || fail "mend the site file first" 2
        if grep -aiE '^\s*state_dir\s*=' "${site:-$site_file}" | grep -qavF "/var/lib/$name"; then
            echo "Take state_dir out of $site_file: the service may write only $state_dir" >&2
        fi
    fi
    trap - EXIT

    on_host getent passwd $name >/dev/null ||
        useradd --system --user-group --no-create-home --home-dir "$state_dir" --shell /usr/sbin/nologin $name
    on_host chown $name:$name "$state_dir"
    if [[ $site ]] && ! cmp -s "$site" "$site_file"; then
        install -m 644 --backup=numbered "$site" "$site_file"
    fi
    ln -sfn "$fresh" "$program_dir/next" && mv -T "$program_dir/next" "$program_dir/current"
    write_launcher
    sed "s|=/opt/|=$root/opt/|; s| /etc/| $root/etc/|" "$source_dir/deploy/$name.service" >"$unit"
    on_host systemctl daemon-reload
    on_host systemctl try-restart $name
    find "$program_dir" -maxdepth 1 -name 'release.*' ! -path "$fresh" -exec rm -rf {} +

    echo "Installed. The site file is $site_file"
    echo "Start it with: systemctl enable --now $name"
}

uninstall_service() {
    [[ ! -f $unit ]] || on_host systemctl disable --now $name
    if [[ -x $launcher && -f $state_dir/journal ]]; then
        "$launcher" release "$site_file" ||
            fail "some boxes are not released, so nothing was removed; see \`$name release --help\`"
    fi
    rm -rf "$program_dir" "$unit" "$launcher"
    on_host systemctl daemon-reload
    if $purge; then
        rm -rf "${site_file%/*}" "$state_dir"
        [[ $root ]] || ! getent passwd $name >/dev/null || userdel $name
        echo "Removed."
    else
        echo "Removed. Kept $site_file and $state_dir"
    fi
}

"${action}_service"
