# shellcheck shell=sh disable=SC2034,SC2154,SC3013,SC3043
# Telling rc about a script without running any of its methods.

# Exported, so that it also holds for a fixed verb and for each profile's own run.
if [ "${1-}" = rc_query ]; then export RC_QUERYING=yes; fi

_rc_field() {
	printf '%s\000%s\000' "$1" "$2"
}

# Prints one record, in fields that end with a NUL since values may hold anything else.
_rc_report() {
	local _rc_item _rc_value=YES _rc_names IFS=" 	$_rc_newline"
	_rc_find_pids
	[ -z "${rcvar-}" ] || _rc_get _rc_value "$rcvar"
	_rc_names=$(printf '%s\n' "$_rc_assigned" | cat - "$0" |
		LC_ALL=C awk -v "stem=$_rc_stem" "$_rc_awk_variables")
	printf '\000rc-query\000'
	_rc_field name "$name"
	_rc_field rcvar "${rcvar-}"
	if _rc_truth "$_rc_value"; then _rc_field enabled yes; fi
	_rc_field description "${desc-}"
	_rc_field process "$_procname${pidfile-}"
	_rc_field pidfile "${pidfile-}"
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
