# shellcheck shell=sh disable=SC2034,SC2154,SC3013,SC3043
# The enable and disable verbs: one value in rc.conf changes, and every other byte stays.

# _rc_with_value FILE VARIABLE NTH VALUE: prints FILE with that assignment changed, or one appended.
_rc_with_value() {
	local _rc_range _rc_end='\n' _rc_encoding=
	_rc_range=$(_rc_scan "$1" -v "locate=$2" -v "nth=$3")
	case $? in
	0) ;;
	16) _rc_encoding=UTF-16LE ;;
	17) _rc_encoding=UTF-16BE ;;
	*) return 1 ;;
	esac
	if [ -n "$_rc_encoding" ]; then
		iconv -f "$_rc_encoding" -t UTF-8 <"$1" >"$_rc_draft.in" &&
			_rc_with_value "$_rc_draft.in" "$2" "$3" "$4" >"$_rc_draft.out" &&
			iconv -f UTF-8 -t "$_rc_encoding" <"$_rc_draft.out"
	elif [ -n "$_rc_range" ]; then
		head -c "${_rc_range% *}" "$1" && printf '"%s"' "$4" && tail -c "+$((${_rc_range#* } + 1))" "$1"
	else
		case $(head -n 1 "$1") in *"$(printf '\r')") _rc_end='\r\n' ;; esac
		cat "$1" || return
		[ -z "$(tail -c 1 "$1")" ] || printf '%b' "$_rc_end"
		printf '%s="%s"%b' "$2" "$4" "$_rc_end"
	fi
}

# _rc_rewrite FILE VARIABLE NTH VALUE: replaces the file in one step, keeping its owner and mode.
_rc_rewrite() (
	_rc_real=$(readlink -f "$1") || exit
	shift
	# The folder is locked because the file itself is replaced.
	exec 9<"${_rc_real%/*}/"
	if command -v flock >/dev/null; then flock 9; fi
	[ -e "$_rc_real" ] || true >>"$_rc_real" || exit
	[ -w "$_rc_real" ] || exit
	umask 077
	_rc_draft=$(mktemp "${_rc_real%/*}/.rc.XXXXXX" 2>/dev/null || mktemp) || exit
	trap 'rm -f "$_rc_draft" "$_rc_draft.in" "$_rc_draft.out"' EXIT
	_rc_with_value "$_rc_real" "$@" >"$_rc_draft" || exit
	if [ "${_rc_draft%/*}" = "${_rc_real%/*}" ] &&
		chown "$(stat -c %u:%g "$_rc_real")" "$_rc_draft" 2>/dev/null &&
		chmod "$(stat -c %a "$_rc_real")" "$_rc_draft" &&
		mv -f "$_rc_draft" "$_rc_real" 2>/dev/null; then
		exit 0
	fi
	# A bind mount, or a file in someone else's folder, can only be written in place.
	cat "$_rc_draft" >"$_rc_real"
)

# Sets _rc_target to the file that takes new settings: the last one that exists, else the first.
_rc_default_file() {
	local _rc_todo="${RC_CONF_PATH:-/etc/rc.conf}:" _rc_entry
	_rc_target=
	while [ -n "$_rc_todo" ]; do
		_rc_entry=${_rc_todo%%:*}
		_rc_todo=${_rc_todo#*:}
		if [ -z "$_rc_target" ] || [ -f "$_rc_entry" ]; then _rc_target=$_rc_entry; fi
	done
}

# _rc_switch VALUE WORD
_rc_switch() {
	local _rc_at _rc_target
	_rc_is_name "${rcvar-}" || err 1 "$name has no rcvar, so it is always enabled."
	_rc_get _rc_at "_rc_at_$rcvar"
	_rc_at=${_rc_at%%"$_rc_newline"*}
	case $_rc_at in
	'' | *:/etc/defaults/rc.conf) _rc_at=1 && _rc_default_file ;;
	*) _rc_target=${_rc_at#*:*:} ;;
	esac
	_rc_rewrite "$_rc_target" "$rcvar" "${_rc_at%%:*}" "$1" ||
		err 1 "cannot write $rcvar to $_rc_target. Check that this user may change it."
	printf '%s %s in %s\n' "$name" "$2" "$_rc_target"
}
