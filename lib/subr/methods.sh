# shellcheck shell=sh disable=SC2034,SC2154,SC3013,SC3043
# The default method of each verb, and the hooks around a method.

# _rc_call CODE [ARGUMENT...]: evaluates a method or hook. The arguments stay text.
_rc_call() {
	local _rc_code="$1"
	shift
	debug "run_rc_command: $_rc_verb: $_rc_code"
	if [ $# -eq 0 ]; then eval "$_rc_code"; else eval "$_rc_code \"\$@\""; fi
}

# A failure that the force prefix overlooks.
_rc_forced() {
	[ -n "${rc_force-}" ]
}

_rc_check_required() {
	local _rc_item
	for _rc_item in ${required_vars-}; do
		checkyesno "$_rc_item" && continue
		warn "$name needs \$$_rc_item to be YES."
		_rc_forced || return 1
	done
	for _rc_item in ${required_dirs-}; do
		[ ! -d "$_rc_item" ] || continue
		warn "$_rc_item is not a directory, and $name needs it."
		_rc_forced || return 1
	done
	for _rc_item in ${required_files-}; do
		[ ! -r "$_rc_item" ] || continue
		warn "$_rc_item is not readable, and $name needs it."
		_rc_forced || return 1
	done
}

# ${name}_setup prepares files, once for both halves of a restart. Its failure stops nothing.
_rc_set_up() {
	[ -n "$_setup" ] && [ -z "${_rc_is_set_up-}" ] || return 0
	_rc_is_set_up=yes
	_rc_call "$_setup" || warn "${name}_setup failed."
}

_rc_before() {
	case $_rc_verb in start | restart | reload) _rc_set_up ;; esac
	if [ "$_rc_verb" = start ]; then _rc_check_required || return 1; fi
	[ -z "$_rc_precmd" ] || _rc_call "$_rc_precmd" "$@" || _rc_forced || return 1
	rc_arg=$_rc_verb
}

_rc_after() {
	rc_arg=$_rc_verb
	[ -z "$_rc_postcmd" ] || _rc_call "$_rc_postcmd" "$@"
}

# Some scripts call this by name from their own stop method.
_run_rc_notrunning() {
	printf '%s not running?%s\n' "$name" "${pidfile:+ (check $pidfile).}" >&2
}

_rc_signal() {
	# shellcheck disable=SC2086 # A list of pids.
	case $1 in
	*[!0-9]*) kill -s "$1" $rc_pid ;;
	*) kill "-$1" $rc_pid ;;
	esac
}

_rc_custom() {
	[ -z "$_env" ] || eval "export $_env"
	_rc_before "$@" || return 1
	_rc_call "$_rc_method" "$@" || _rc_forced || return 1
	_rc_after "$@"
}

_rc_default_start() {
	local _rc_program
	_rc_find_program
	if [ -z "$_rc_program" ]; then
		warn "nothing to start: the script sets neither command nor start_cmd."
		return 1
	elif ! _rc_can_run "$_rc_program"; then
		warn "cannot run $_chroot$_rc_program. Install it, or set ${name}_program to its path."
		return 1
	fi
	if ! _rc_before "$@"; then
		warn "$name was not started: a requirement or its start_precmd failed."
		return 1
	fi
	startmsg "Starting $name."
	if ! _rc_launch && ! _rc_forced; then
		warn "failed to start $name."
		return 1
	fi
	# A postcmd may want the new pid, if the daemon has announced it by now.
	[ -z "$_rc_postcmd" ] || _rc_find_pids
	_rc_after "$@"
}

_rc_default_stop() {
	if [ -z "$rc_pid" ]; then
		[ -z "${rc_fast-}" ] || return 0
		_run_rc_notrunning
		return 1
	fi
	_rc_before "$@" || return 1
	printf 'Stopping %s.\n' "$name"
	_rc_signal "${sig_stop:-TERM}" || return 1
	wait_for_pids "$rc_pid"
	_rc_after "$@"
}

_rc_default_reload() {
	if [ -z "$rc_pid" ]; then
		_run_rc_notrunning
		return 1
	fi
	_rc_before "$@" && _rc_signal "${sig_reload:-HUP}" || return 1
	_rc_after "$@"
}

_rc_default_restart() {
	_rc_before "$@" || return 1
	# In subshells, so that neither half sees what the other changed, or is ended by its exit.
	(run_rc_command "${_rc_given}stop" "$@") || :
	(run_rc_command "${_rc_given}start" "$@") || return 1
	_rc_after "$@"
}

_rc_default_status() {
	_rc_before "$@" || return 1
	if [ -z "$rc_pid" ]; then
		printf '%s is not running.\n' "$name"
		return 1
	fi
	printf '%s is running as pid %s.\n' "$name" "$rc_pid"
	_rc_after "$@"
}

_rc_default_poll() {
	_rc_before "$@" || return 1
	wait_for_pids "$rc_pid"
	_rc_after "$@"
}

_rc_default_rcvar() {
	local _rc_item _rc_value _rc_shown=
	printf '# %s%s\n#\n' "$name" "${desc:+ : $desc}"
	for _rc_item in ${rcvar-} ${rcvars-} $_rc_declared; do
		if _rc_has "$_rc_item" "$_rc_shown"; then continue; fi
		_rc_shown="$_rc_shown $_rc_item"
		_rc_get _rc_value "$_rc_item"
		printf '%s="%s"\n' "$_rc_item" "$_rc_value"
		_rc_get _rc_value "${_rc_item}_desc"
		[ -z "$_rc_value" ] || printf '#   %s\n' "$_rc_value"
		_rc_get _rc_value "${_rc_item}_defval"
		[ -z "$_rc_value" ] || printf '#   (default: "%s")\n' "$_rc_value"
	done
}

_rc_default_enabled() {
	[ -z "${rcvar-}" ] || checkyesno "$rcvar"
}

_rc_default_describe() {
	[ -z "${desc-}" ] || printf '%s\n' "$desc"
}

_rc_default_extracommands() {
	printf '%s\n' "${extra_commands-}"
}

_rc_default_enable() {
	_rc_before "$@" && _rc_switch YES enabled && _rc_after "$@"
}

_rc_default_disable() {
	_rc_before "$@" && _rc_switch NO disabled && _rc_after "$@"
}
