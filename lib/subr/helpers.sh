# shellcheck shell=sh disable=SC2034,SC2154,SC3013,SC3043
# Functions and variables that only scripts use.

# A variable of the same name may be meant for the daemon.
: "${SYSCTL=sysctl}" "${ID=/usr/bin/id}" "${PS=ps -ww}" "${JID=0}" "${PROTECT=/usr/bin/protect}"
: "${SYSCTL_N=$SYSCTL -n}" "${SYSCTL_W=$SYSCTL}" "${IDCMD=id -un}"

# get_pidfile_from_conf KEYWORD FILE: sets _pidfile_from_conf to the path on the first such line.
get_pidfile_from_conf() {
	local _rc_line
	if [ -z "${1-}" ] || [ -z "${2-}" ]; then err 3 "usage: get_pidfile_from_conf KEYWORD FILE"; fi
	[ -s "$2" ] || err 3 "get_pidfile_from_conf: $2 is missing or empty."
	while read -r _rc_line || [ -n "$_rc_line" ]; do
		_rc_line=${_rc_line%%[#;]*}
		case $_rc_line in *"$1"*/*) ;; *) continue ;; esac
		_rc_line=${_rc_line#*"$1"}
		_rc_line=/${_rc_line#*/}
		_rc_line=${_rc_line%%[\"\']*}
		_pidfile_from_conf=${_rc_line%"${_rc_line##*[![:space:]]}"}
		return 0
	done <"$2"
	return 1
}

# backup_file add|update|remove FILE CURRENT BACKUP: keeps a copy of FILE, and the one before it.
backup_file() {
	case ${1-} in
	add | update)
		if [ -f "$3" ]; then cp -p -- "$3" "$4" || return; fi
		cp -p -- "$2" "$3" || return
		if [ "$(id -u)" = 0 ]; then command chown 0:0 -- "$3"; fi
		;;
	remove) mv -f -- "$3" "$4" ;;
	esac
}

# list_vars PATTERN: prints the names of the variables that match.
list_vars() {
	local _rc_item IFS="$_rc_newline"
	for _rc_item in $(set | sed -n 's/^\([A-Za-z_][A-Za-z0-9_]*\)=.*/\1/p' | LC_ALL=C sort -u); do
		# shellcheck disable=SC2254 # A pattern.
		case $_rc_item in _rc_*) continue ;; ${1-}) ;; *) continue ;; esac
		# A line inside a long value can look like a variable.
		if eval "[ -n \"\${$_rc_item+set}\" ]"; then printf '%s\n' "$_rc_item"; fi
	done
}

# ltr TEXT CHARACTERS REPLACEMENT [VARIABLE]: splits at those characters, and joins the pieces again.
ltr() {
	local _rc_piece _rc_joined='' _rc_options="$-" IFS="${2-}"
	set -f
	for _rc_piece in ${1-}; do _rc_joined=${_rc_joined:+$_rc_joined${3-}}$_rc_piece; done
	case $_rc_options in *f*) ;; *) set +f ;; esac
	if [ -n "${4-}" ]; then setvar "$4" "$_rc_joined"; else printf '%s\n' "$_rc_joined"; fi
}

# make_symlink TARGET LINK
make_symlink() {
	if [ -z "${1-}" ] || [ -z "${2-}" ]; then
		warn "usage: make_symlink TARGET LINK"
		return 1
	fi
	ln -sf -- "$1" "$2" && return
	warn "cannot make the link $2. Check that its folder exists."
	return 1
}

check_kern_features() {
	return 1
}
