# shellcheck shell=sh disable=SC2034,SC2154,SC3013,SC3043
# Telling rc about a script without running any of its methods.

# Exported, so that it also holds for a fixed verb and for each profile's own run.
if [ "${1-}" = rc_query ]; then export RC_QUERYING=yes; fi

# A script with profiles may end before run_rc_command when none of them is on.
_rc_report_if_off() {
	local _rc_value
	[ -z "${_rc_reported-}" ] && [ -n "${name-}" ] && [ -n "${rcvar-}" ] || return 0
	_rc_get _rc_value "$rcvar"
	_rc_truth "$_rc_value" || run_rc_command rc_query
}
if [ "${1-}" = rc_query ] && [ $# = 1 ]; then trap '[ $? != 0 ] || _rc_report_if_off' EXIT; fi

_rc_field() {
	printf '%s\000%s\000' "$1" "$2"
}

# Prints one record, in fields that end with a NUL since values may hold anything else.
_rc_report() {
	local _rc_item _rc_value=YES _rc_names IFS=" 	$_rc_newline"
	_rc_reported=yes
	_rc_find_pids
	[ -z "${rcvar-}" ] || _rc_get _rc_value "$rcvar"
	_rc_names=$(printf '%s\n' "$_rc_assigned" | cat - "$0" |
		LC_ALL=C awk -v "stem=$_rc_stem" "$_rc_awk_variables")
	printf '\000rc-query\000'
	_rc_field name "$name"
	_rc_field rcvar "${rcvar-}"
	if _rc_truth "$_rc_value"; then _rc_field enabled yes; fi
	# A program that only a start method runs may well be one that ends.
	if [ -n "$_rc_own_command${procname-}${pidfile-}" ] || [ -z "${start_cmd-}" ]; then
		_rc_field process "$_procname${pidfile-}"
	fi
	for _rc_item in $_rc_configs; do _rc_field config "$_rc_item"; done
	_rc_field pidfile "${pidfile-}"
	_rc_field status "${status_cmd-}"
	_rc_field commands "${extra_commands-}"
	_rc_field pids "$rc_pid"
	for _rc_item in command command_args command_interpreter rc_flags pidfile _procname start_cmd \
		start_precmd start_postcmd _user _group _groups _env _chdir _chroot _nice _umask _prepend; do
		_rc_get _rc_value "$_rc_item"
		_rc_field launch "$_rc_value"
	done
	if [ -f "$_env_file" ] && [ -r "$_env_file" ]; then _rc_field launch "$(cat "$_env_file")"; fi
	for _rc_item in ${command:+${_rc_stem}_flags} $_rc_declared $_rc_names; do
		_rc_get _rc_value "$_rc_item"
		_rc_field variable "$_rc_item=$_rc_value"
	done
	for _rc_item in ${required_vars-}; do _rc_field requires "$_rc_item"; done
	_rc_field end ''
}

# _rc_report_config VARIABLE...: prints what rc.conf has made of each, and where it assigned it.
_rc_report_config() {
	local _rc_item _rc_value
	printf '\000rc-query\000'
	for _rc_item; do
		if ! _rc_is_name "$_rc_item" || ! eval "[ -n \"\${$_rc_item+set}\" ]"; then continue; fi
		_rc_field name "$_rc_item"
		_rc_get _rc_value "$_rc_item"
		_rc_field value "$_rc_value"
		_rc_get _rc_value "_rc_at_$_rc_item"
		_rc_field places "$_rc_value"
	done
	_rc_field files "$_rc_files_read"
	_rc_field end ''
}
