# shellcheck shell=sh disable=SC2034,SC2154,SC3013,SC3043
# Messages, switches and the small helpers that the other parts share.
# Private names start with _rc_, because a script's methods see every caller's locals.

# Scripts read these two to learn their own path.
rc_service=$0
: "${_file:=$0}"
: "${_rc_script:=$0}"
: "${RC_PID:=$$}"
_rc_newline='
'

# Keeps the system's tools in reach, whatever the caller or rc.conf did to PATH.
_rc_complete_path() {
	local _rc_dir
	for _rc_dir in /usr/local/sbin /usr/local/bin /usr/sbin /usr/bin /sbin /bin; do
		case :${PATH-}: in
		*:"$_rc_dir":*) ;;
		*) PATH=${PATH:+$PATH:}$_rc_dir ;;
		esac
	done
	export PATH
}
_rc_complete_path

# su -m runs $SHELL, which must be there and must speak sh.
export SHELL=/bin/sh HOME="${HOME:-/}"
_rc_given_home=$HOME

_rc_is_name() {
	case $1 in
	'' | [0-9]* | *[!A-Za-z0-9_]*) return 1 ;;
	esac
}

# _rc_get TARGET NAME: copies a variable. What is not a name reads as empty, and is never evaluated.
_rc_get() {
	if _rc_is_name "$2"; then eval "$1=\${$2-}"; else eval "$1="; fi
}

# _rc_has WORD LIST: is WORD one of the words of LIST?
_rc_has() {
	case $1 in '' | *[[:space:]]*) return 1 ;; esac
	case " $2 " in *[[:space:]]"$1"[[:space:]]*) return 0 ;; esac
	return 1
}

# _rc_identifier TARGET TEXT: TEXT with an underscore for each character that a name cannot hold.
_rc_identifier() {
	while :; do
		case $2 in
		*[!A-Za-z0-9_]*) set -- "$1" "${2%%[!A-Za-z0-9_]*}_${2#*[!A-Za-z0-9_]}" ;;
		*) break ;;
		esac
	done
	eval "$1=\$2"
}

# _rc_truth VALUE: 0 for yes, 1 for no, 2 for anything else.
_rc_truth() {
	case $1 in
	[Yy][Ee][Ss] | [Tt][Rr][Uu][Ee] | [Oo][Nn] | 1) return 0 ;;
	[Nn][Oo] | [Ff][Aa][Ll][Ss][Ee] | [Oo][Ff][Ff] | 0) return 1 ;;
	esac
	return 2
}

# checkyesno VARIABLE: succeeds if it is on. Warns if it is neither on nor off.
checkyesno() {
	local _rc_value _rc_answer=0
	_rc_get _rc_value "${1-}"
	debug "checkyesno: ${1-} is '$_rc_value'."
	_rc_truth "$_rc_value" || _rc_answer=$?
	if [ "$_rc_answer" = 2 ]; then
		warn "\$${1-} is not set properly: it is '$_rc_value', and should be YES or NO."
		return 1
	fi
	return "$_rc_answer"
}

# err STATUS MESSAGE: reports and exits.
err() {
	local _rc_code="${1:-1}"
	[ $# -eq 0 ] || shift
	printf '%s: ERROR: %s\n' "$_rc_script" "$*" >&2
	exit "$_rc_code"
}

warn() {
	printf '%s: WARNING: %s\n' "$_rc_script" "$*" >&2
}

info() {
	if _rc_truth "${rc_info-}"; then printf '%s: INFO: %s\n' "$_rc_script" "$*"; fi
}

debug() {
	if _rc_truth "${rc_debug-}"; then printf '%s: DEBUG: %s\n' "$_rc_script" "$*" >&2; fi
}

# Succeeds unless the quiet prefix and rc_startmsgs="NO" together silence start-up messages.
check_startmsgs() {
	[ -z "${rc_quiet-}" ] || _rc_truth "${rc_startmsgs:-YES}"
}

# startmsg [-n] MESSAGE
startmsg() {
	if check_startmsgs; then echo "$@"; fi
}

# rc_usage VERB...: prints the usage line and exits.
rc_usage() {
	local IFS='|'
	printf 'Usage: %s [fast|force|one|quiet](%s)\n' "$_rc_script" "$*" >&2
	exit 1
}

reverse_list() {
	local _rc_item _rc_list=
	for _rc_item; do _rc_list=$_rc_item${_rc_list:+ }$_rc_list; done
	printf '%s\n' "$_rc_list"
}
