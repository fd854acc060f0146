# shellcheck shell=sh disable=SC2034,SC2154,SC3013,SC3043
# Reading rc.conf. Each file goes through conf.awk, which makes rc's own syntax harmless to sh.

_rc_conf_loaded=
_rc_files_read=
_rc_assigned=
_rc_declared=
_rc_configs=

_rc_conf_path() {
	_rc_path=${RC_CONF_PATH:-/etc/defaults/rc.conf:/etc/rc.conf:/etc/rc.conf.local}
}

# _rc_scan FILE [AWK OPTION...]: runs conf.awk. Status 16 or 17 says the file is UTF-16, LE or BE.
_rc_scan() {
	local _rc_input="$1"
	shift
	LC_ALL=C awk "$@" "$_rc_awk_conf" <"$_rc_input"
}

_rc_translate() {
	_rc_scan "$1" && return
	case $? in
	16 | 17) iconv -f UTF-16 -t UTF-8 <"$1" | LC_ALL=C awk "$_rc_awk_conf" ;;
	*) return 1 ;;
	esac
}

# Evaluates one file in this shell.
_rc_read() {
	local _rc_file="$1" _rc_text
	case $_rc_file in /*) ;; *) _rc_file=$PWD/$_rc_file ;; esac
	_rc_files_read=$_rc_files_read$_rc_file$_rc_newline
	if [ ! -r "$_rc_file" ]; then
		warn "skipping $_rc_file: this user may not read it."
		return 0
	fi
	debug "reading $_rc_file."
	_rc_complete_path
	_rc_text=$(_rc_translate "$_rc_file") || err 1 "cannot read $_rc_file."
	command eval "$_rc_text$_rc_newline:" ||
		err 1 "$_rc_file is not valid sh. Look for an unclosed quote or bracket."
}

_rc_read_once() {
	local _rc_rest="$_rc_files_read"
	while [ -n "$_rc_rest" ]; do
		if [ "${_rc_rest%%"$_rc_newline"*}" -ef "$1" ]; then return 0; fi
		_rc_rest=${_rc_rest#*"$_rc_newline"}
	done
	_rc_read "$1"
}

# What `source FILE` and `. FILE` become.
_rc_source() {
	local _rc_target="$*"
	case $_rc_target in
	/*) ;;
	*) [ ! -e "${_rc_file%/*}/$_rc_target" ] || _rc_target=${_rc_file%/*}/$_rc_target ;;
	esac
	if [ ! -e "$_rc_target" ] || [ -d "$_rc_target" ]; then
		err 1 "$_rc_file sources '$*', but there is no such file."
	fi
	_rc_read_once "$_rc_target" || :
}

# What $(word) becomes where it may be either a reference or a command.
_rc_variable_or_command() {
	if eval "[ -n \"\${$1+set}\" ]"; then
		eval "printf '%s' \"\$$1\""
	elif command -v "$1" >/dev/null; then
		"$1"
	fi
}

# Reads rc.conf.d/NAME, a file or a folder of files.
_rc_read_overrides() {
	local _rc_entry
	for _rc_entry in "$1" "$1"/*; do
		if [ -f "$_rc_entry" ]; then _rc_read "$_rc_entry" || :; fi
	done
}

# Reads the files that rc_conf_files lists, and those that they add to it.
_rc_read_listed() {
	local _rc_entry _rc_listed='' IFS=" 	$_rc_newline"
	while [ "${rc_conf_files-}" != "$_rc_listed" ]; do
		_rc_listed=${rc_conf_files-}
		for _rc_entry in $_rc_listed; do
			if [ -f "$_rc_entry" ]; then _rc_read_once "$_rc_entry" || :; fi
		done
	done
}

# load_rc_config [NAME]: reads rc.conf, the first time only, and then rc.conf.d/NAME.
load_rc_config() {
	local _rc_path _rc_todo _rc_entry _rc_folders=: _rc_strict=
	# A reference that only a native service can bind must not end a script that uses set -u.
	case $- in *u*) _rc_strict=yes && set +u ;; esac
	_rc_conf_path
	[ -n "${RC_CONF_PATH-}" ] || _rc_folders=:/etc/rc.conf.d:/usr/local/etc/rc.conf.d:
	_rc_todo=$_rc_path:
	while [ -n "$_rc_todo" ]; do
		_rc_entry=${_rc_todo%%:*}
		_rc_todo=${_rc_todo#*:}
		[ -n "$_rc_entry" ] || continue
		if [ -z "$_rc_conf_loaded" ] && [ -f "$_rc_entry" ]; then _rc_read_once "$_rc_entry" || :; fi
		[ -n "${RC_CONF_PATH-}" ] || continue
		_rc_entry=${_rc_entry%"${_rc_entry##*/}"}rc.conf.d
		case $_rc_folders in *:"$_rc_entry":*) ;; *) _rc_folders=$_rc_folders$_rc_entry: ;; esac
	done
	[ -n "$_rc_conf_loaded" ] || _rc_read_listed
	_rc_conf_loaded=yes _rc_configs="$_rc_configs ${1-}"
	_rc_todo=${1:+${_rc_folders#:}}
	while [ -n "$_rc_todo" ]; do
		_rc_entry=${_rc_todo%%:*}
		_rc_todo=${_rc_todo#*:}
		_rc_read_overrides "$_rc_entry/$1"
	done
	_rc_complete_path
	[ -z "$_rc_strict" ] || set -u
}

# load_rc_config_var NAME VARIABLE: takes one variable from the configuration of another script.
load_rc_config_var() {
	local _rc_value
	_rc_is_name "${2-}" || err 3 "usage: load_rc_config_var NAME VARIABLE"
	_rc_value=$(
		load_rc_config "$1" >&2
		eval "printf '%s' \"\${$2+=\$$2=}\""
	)
	_rc_value=${_rc_value%=}
	[ -z "$_rc_value" ] || eval "$2=\${_rc_value#=}"
}

# set_rcvar [BASE] prints the name of a switch. set_rcvar VARIABLE DEFAULT [TEXT] declares a setting.
set_rcvar() {
	if [ $# -lt 2 ]; then
		printf '%s_enable\n' "${1:-${name-}}"
		return
	fi
	_rc_is_name "$1" || err 3 "set_rcvar: '$1' is not a variable name."
	_rc_has "$1" "$_rc_declared" || _rc_declared="$_rc_declared $1"
	eval "$1_defval=\$2 $1_desc=\${3-}; [ -n \"\${$1+set}\" ] || $1=\$2"
}

# set_rcvar_obsolete OLD [NEW [MESSAGE]]: carries a renamed setting over, with a warning.
set_rcvar_obsolete() {
	local _rc_value
	_rc_get _rc_value "${1-}"
	[ -n "$_rc_value" ] || return 0
	warn "\$$1 is obsolete.${2:+ Use \$$2.}${3:+ $3}"
	[ -z "${2-}" ] || setvar "$2" "$_rc_value"
}
