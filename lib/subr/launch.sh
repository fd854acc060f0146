# shellcheck shell=sh disable=SC2016,SC2034,SC2154,SC3013,SC3043
# The default start method: `command`, with the settings that run_rc_command gathered.

# Sets _rc_program to the program in `command`, which may also hold arguments.
_rc_find_program() {
	_rc_program=${command-}
	[ -e "$_chroot$_rc_program" ] || _rc_program=${_rc_program%%[[:space:]]*}
}

_rc_can_run() {
	case $1 in
	*/*) [ -f "${_chroot:+$_chroot/}$1" ] && [ -x "${_chroot:+$_chroot/}$1" ] ;;
	*) [ -n "$_chroot" ] || command -v "$1" >/dev/null ;;
	esac
}

# Sets _rc_uid, _rc_gid and _rc_gids, or leaves them empty when the user stays the same.
_rc_find_account() {
	local _rc_me _rc_entry
	_rc_uid='' _rc_gid='' _rc_gids=''
	[ -n "$_user" ] || return 0
	if ! _rc_uid=$(id -u -- "$_user" 2>/dev/null); then
		warn "there is no user '$_user'. Create it, or change ${name}_user."
		return 1
	fi
	_rc_me=$(id -u)
	if [ "$_rc_uid" = "$_rc_me" ]; then
		_rc_uid=
		return 0
	elif [ "$_rc_me" != 0 ]; then
		warn "only root can run $name as $_user. Use root, or change ${name}_user."
		return 1
	fi
	_rc_gid=$(id -g -- "$_user")
	_rc_gids=$(id -G -- "$_user" | tr ' ' ,)
	if [ -n "$_group" ]; then
		if _rc_find_group "$_group"; then
			_rc_gid=$_rc_entry
		else
			warn "there is no group '$_group', so $name keeps the group of $_user."
		fi
	fi
	[ -n "$_groups" ] || return 0
	_rc_gids=
	for _rc_me in $(printf '%s' "$_groups" | tr , ' '); do
		if ! _rc_find_group "$_rc_me"; then
			warn "there is no group '$_rc_me'. Create it, or change ${name}_groups."
			return 1
		fi
		_rc_gids=${_rc_gids:+$_rc_gids,}$_rc_entry
	done
}

# Sets _rc_entry to a group's number.
_rc_find_group() {
	case $1 in
	*[!0-9]*) _rc_entry=$(getent group "$1" | cut -d : -f 3) ;;
	*) _rc_entry=$1 ;;
	esac
	[ -n "$_rc_entry" ]
}

# Runs a line of sh as the service's user. su is the last resort: PAM resets resource limits.
_rc_as_user() {
	if setpriv --help 2>&1 | grep -q -e --reuid; then
		set -- setpriv --reuid "$_rc_uid" --regid "$_rc_gid" --groups "$_rc_gids" /bin/sh -c "$1"
	else
		set -- su -m -s /bin/sh -c "$1" "$_user"
	fi
	# Only root may raise the priority, so that comes first.
	[ -z "$_nice" ] || set -- nice -n "$_nice" "$@"
	eval "$_rc_account $_rc_limited"' "$@"'
}

# Sets _rc_account to the variables that name the user. A HOME that the script chose stays.
_rc_describe_account() {
	_rc_account='USER="$_user" LOGNAME="$_user"'
	[ "${HOME-}" = "$_rc_given_home" ] || return 0
	_rc_home=$(getent passwd "$_rc_uid" 2>/dev/null | cut -d : -f 6)
	_rc_account=$_rc_account' HOME="${_rc_home:-/}"'
}

# Is the line one call of rc's daemon, with nothing for a shell to do but split it?
_rc_is_plain_daemon() {
	[ -z "$_prepend" ] && [ "$_rc_program" = "${_rc_daemon-}" ] || return 1
	# Root must not load libraries that were chosen for the service.
	case $1$(env) in *LD_PRELOAD=* | *LD_LIBRARY_PATH=*) return 1 ;; esac
	case $1 in *[\<\>\;\&\|\`\(]* | *"$_rc_newline"*) return 1 ;; esac
}

_rc_launch() {
	local _rc_line _rc_program _rc_uid _rc_gid _rc_gids _rc_result=0 _rc_from="$PWD" _rc_mask=
	local _rc_limited='' _rc_ulimits _rc_taken _rc_environment _rc_home _rc_account=''
	_rc_find_account || return 1
	if [ -n "$_limits" ]; then
		# shellcheck disable=SC2086 # A list of words.
		_rc_read_limits $_limits || return 1
		_rc_limited='/bin/sh -c "$_rc_ulimits"'"' exec \"\$@\"' limits"
	fi
	[ -z "$_rc_uid" ] || _rc_describe_account
	_rc_find_program
	_rc_line=$command
	case $_rc_program in *[[:space:]]*) _rc_line="\"$command\"" ;; esac
	_rc_line="$_rc_line $rc_flags ${command_args-}"
	if [ -n "$_chroot" ]; then
		# shellcheck disable=SC2016 # Expanded by eval.
		_rc_line="chroot ${_rc_uid:+--userspec=$_rc_uid:$_rc_gid --groups=$_rc_gids} "'"$_chroot" '$_rc_line
		_rc_uid=
	fi
	_rc_line="${_env:+env $_env }$_rc_line"
	if [ "${_procname##*/}" = daemon ] && [ -z "${pidfile-}" ]; then
		# Nothing else could be found later, so it must stay even with no work to do.
		_rc_line="env RC_DAEMON_STAY=yes $_rc_line"
	fi
	if [ -n "$_rc_uid" ] && _rc_is_plain_daemon "$_rc_line"; then
		# It changes user itself, so rc may be installed where that user cannot read it.
		_rc_line="env RC_DAEMON_ACCOUNT=$_rc_uid:$_rc_gid:$_rc_gids $_rc_line"
		_rc_uid=
	fi
	_rc_line="${_prepend:+$_prepend }$_rc_line"
	debug "run_rc_command: starting${_rc_uid:+ as $_user}: $_rc_line"

	if [ -n "$_umask" ]; then
		_rc_mask=$(umask)
		if ! umask "$_umask" 2>/dev/null; then
			warn "${name}_umask is '$_umask', and should be an octal mask such as 022."
			return 1
		fi
	fi
	if [ -n "$_chdir" ] && [ -z "$_chroot" ] && ! CDPATH='' cd -- "$_chdir" 2>/dev/null; then
		warn "cannot enter $_chdir. Create it, or change ${name}_chdir."
		_rc_result=1
	elif [ -n "$_rc_uid" ]; then
		_rc_as_user "$_rc_line" || _rc_result=$?
	else
		# In this shell, so that a postcmd finds the pid of a trailing & in $!.
		eval "$_rc_account $_rc_limited ${_nice:+nice -n \"\$_nice\" }$_rc_line" || _rc_result=$?
	fi
	[ -z "$_rc_mask" ] || umask "$_rc_mask"
	[ "$PWD" = "$_rc_from" ] || cd -- "$_rc_from" || :
	return "$_rc_result"
}
