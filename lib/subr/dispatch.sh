# shellcheck shell=sh disable=SC2034,SC2154,SC3013,SC3043
# run_rc_command: from a verb to a method. A method may call it again, so its state is local.

_rc_standard_verbs='start stop restart rcvar enabled describe extracommands enable disable'

# Reads the ${name}_* settings. The short names are the ones that scripts' own methods look for.
_rc_gather() {
	local _rc_item _rc_program
	_rc_identifier _rc_stem "$name"
	for _rc_item in user group groups env env_file chdir chroot nice umask prepend limits setup offcmd; do
		_rc_get "_$_rc_item" "${_rc_stem}_$_rc_item"
	done
	_rc_get _rc_item "${_rc_stem}_program"
	: "${_rc_own_command=${command-}}"
	command=${_rc_item:-${command-}}
	_rc_get rc_flags "${_rc_stem}_flags"
	rc_flags=${flags:-$rc_flags}
	_rc_find_program
	_procname=${procname:-$_rc_program}
}

_rc_find_pids() {
	local _rc_found=
	if [ -n "${pidfile-}" ]; then
		# Scripts give a chrooted daemon's pidfile either as it sees it or as the host does.
		_rc_find_by_pidfile "$pidfile" "$_procname" "${command_interpreter-}"
		if [ -z "$_rc_found" ] && [ -n "$_chroot" ]; then
			_rc_find_by_pidfile "$_chroot/$pidfile" "$_procname" "${command_interpreter-}"
		fi
	elif [ -n "$_procname" ]; then
		_rc_find_by_name "$_procname" "${command_interpreter-}"
	fi
	rc_pid=$_rc_found
}

# Takes the prefix off _rc_verb and applies it.
_rc_take_prefix() {
	local _rc_item
	_rc_given=
	for _rc_item in fast force one quiet; do
		if _rc_has "$_rc_verb" "$_rc_verbs"; then break; fi
		case $_rc_verb in "$_rc_item"*) ;; *) continue ;; esac
		_rc_verb=${_rc_verb#"$_rc_item"}
		_rc_given=$_rc_given$_rc_item
		case $_rc_item in
		fast) rc_fast=yes rc_quiet=yes ;;
		force) rc_force=yes ;;
		quiet) rc_quiet=yes ;;
		esac
	done
	case $_rc_given in
	*force* | *one*) if _rc_is_name "${rcvar-}"; then eval "$rcvar=YES"; fi ;;
	esac
	rc_prefix=$_rc_given _rc_prefix=$_rc_given
}

# Does rcvar allow the verb? What runs can be seen and stopped even after it was disabled.
_rc_allowed() {
	case $_rc_verb in
	rcvar | enabled | describe | extracommands | enable | disable | status) return 0 ;;
	stop) [ -z "$rc_pid" ] || return 0 ;;
	esac
	_rc_default_enabled && return
	if [ "$_rc_verb" = start ] && [ -n "$_offcmd" ]; then _rc_call "$_offcmd" || :; fi
	if [ -z "${rc_quiet-}" ]; then
		printf "Cannot '%s' %s: it is not enabled. Set %s to YES in %s, or use 'one%s'.\n" \
			"$_rc_verb" "$name" "$rcvar" "${RC_CONF_PATH:-/etc/rc.conf}" "$_rc_verb"
	fi
	return 1
}

_rc_load_env_file() {
	[ -n "$_env_file" ] || return 0
	if [ ! -f "$_env_file" ] || [ ! -r "$_env_file" ]; then
		[ "$_rc_verb" != start ] || warn "skipping ${name}_env_file: cannot read $_env_file."
		return 0
	fi
	case $_env_file in */*) ;; *) _env_file=./$_env_file ;; esac
	set -a
	# shellcheck disable=SC1090
	. "$_env_file"
	set +a
}

# A supervisor has looked already, and can tell another service's namesake from this one's process.
_rc_runs_already() {
	[ -n "$rc_pid" ] && { [ -z "${RC_MARK-}" ] || [ -n "${pidfile-}" ] || [ -z "$_rc_method" ]; }
}

# A method may change user by itself with su -m, which would keep root's HOME.
_rc_hide_home() {
	if [ -n "$_user" ] && [ "${HOME-}" = "$_rc_given_home" ] && [ "$(id -u)" = 0 ] &&
		[ "$(id -u -- "$_user" 2>/dev/null)" != 0 ]; then
		HOME=/ _rc_given_home=/
	fi
}

# run_rc_command [PREFIX]VERB [ARGUMENT...]
run_rc_command() {
	local _rc_verb="${1-}" _rc_verbs _rc_given _rc_stem _rc_key _rc_method _rc_precmd _rc_postcmd
	local _user _group _groups _env _env_file _chdir _chroot _nice _umask _prepend _procname
	local _limits _setup _offcmd
	[ -n "${name-}" ] || err 3 "run_rc_command: the script must set \$name first."
	[ $# -eq 0 ] || shift
	_rc_gather
	if [ -n "${RC_QUERYING-}" ]; then
		_rc_report
		return 0
	fi

	_rc_verbs="$_rc_standard_verbs ${extra_commands-}"
	for _rc_key in status poll; do
		_rc_get _rc_method "${_rc_key}_cmd"
		if [ -n "$_procname${pidfile-}$_rc_method" ] && ! _rc_has "$_rc_key" "$_rc_verbs"; then
			_rc_verbs="$_rc_verbs $_rc_key"
		fi
	done
	_rc_take_prefix
	if ! _rc_has "$_rc_verb" "$_rc_verbs"; then
		[ -z "$_rc_verb" ] || printf "%s: unknown directive '%s'.\n" "$_rc_script" "$_rc_verb" >&2
		# shellcheck disable=SC2086 # A list of words.
		rc_usage $_rc_verbs
	fi

	rc_arg=$_rc_verb rc_extra_args="$*" rc_pid=
	if [ "$_rc_verb" != start ] || [ -z "${rc_fast-}" ]; then _rc_find_pids; fi
	_rc_allowed || return 0
	_rc_load_env_file
	_rc_identifier _rc_key "$_rc_verb"
	_rc_get _rc_method "${_rc_key}_cmd"
	_rc_get _rc_precmd "${_rc_key}_precmd"
	_rc_get _rc_postcmd "${_rc_key}_postcmd"
	_rc_hide_home
	if [ "$_rc_verb" = start ] && _rc_runs_already; then
		[ -n "${rc_quiet-}" ] || printf '%s already running? (pid=%s).\n' "$name" "$rc_pid" >&2
		false
	elif [ -n "$_rc_method" ]; then
		_rc_custom "$@" && return
	elif _rc_has "$_rc_verb" "$_rc_standard_verbs status poll reload"; then
		"_rc_default_$_rc_verb" "$@" && return
	else
		err 1 "'$_rc_verb' is in extra_commands, but the script does not set ${_rc_key}_cmd."
	fi
	set -- $?
	_rc_forced || return "$1"
}
