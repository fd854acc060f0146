# shellcheck shell=sh disable=SC2016,SC2034,SC3043
# Stand-ins for FreeBSD's programs. They use no other part, since each is also a file of its own.

# _rc_without_wheel PROGRAM ARGUMENT...: runs it with group 0 for wheel, unless there is such a group.
_rc_without_wheel() {
	local _rc_word _rc_last='' _rc_tool="$1" _rc_owner_seen=''
	case $* in *wheel*) getent group wheel >/dev/null 2>&1 && _rc_tool='' ;; *) _rc_tool='' ;; esac
	for _rc_word; do
		shift
		if [ -n "$_rc_last" ]; then
			case $_rc_tool$_rc_owner_seen/$_rc_last/$_rc_word in
			install/-*g/wheel) _rc_word=0 ;;
			install/*/-*gwheel) _rc_word=${_rc_word%wheel}0 ;;
			*) case $_rc_tool$_rc_owner_seen/$_rc_word in
				ch???/-*) ;;
				chown/*:wheel | chgrp/wheel) _rc_word=${_rc_word%wheel}0 _rc_owner_seen=yes ;;
				ch???/*) _rc_owner_seen=yes ;;
				esac ;;
			esac
		fi
		_rc_last=${_rc_word:-.}
		set -- "$@" "$_rc_word"
	done
	command "$@"
}

chgrp() { _rc_without_wheel chgrp "$@"; }
chown() { _rc_without_wheel chown "$@"; }
install() { _rc_without_wheel install "$@"; }

# _rc_amount OPTION VALUE: sets _rc_sum to a value such as 1g512m or 2h, in the unit that ulimit takes.
_rc_amount() {
	local _rc_rest="$2" _rc_digits _rc_unit
	case $2 in
	inf | infinity | unlimit | unlimited) _rc_sum=unlimited && return ;;
	'') return 1 ;;
	esac
	_rc_sum=0
	while [ -n "$_rc_rest" ]; do
		_rc_digits=${_rc_rest%%[!0-9]*}
		_rc_rest=${_rc_rest#"$_rc_digits"}
		case ${_rc_digits:+$1}$_rc_rest in
		[nu] | [cdflmstv] | t[sS]*) _rc_unit=1 ;;
		t[mM]*) _rc_unit=60 ;;
		t[hH]*) _rc_unit=3600 ;;
		t[dD]*) _rc_unit=86400 ;;
		t[wW]*) _rc_unit=604800 ;;
		t[yY]*) _rc_unit=31536000 ;;
		[cdflmnsuv][bB]*) _rc_unit=512 ;;
		[cdflmnsuv][kK]*) _rc_unit=1024 ;;
		[cdflmnsuv][mM]*) _rc_unit=1048576 ;;
		[cdflmnsuv][gG]*) _rc_unit=1073741824 ;;
		[cdflmnsuv][tT]*) _rc_unit=1099511627776 ;;
		*) return 1 ;;
		esac
		[ -n "$_rc_digits" ] || return 1
		_rc_rest=${_rc_rest#?} _rc_sum=$((_rc_sum + _rc_digits * _rc_unit))
	done
	case $1 in [cf]) _rc_sum=$((_rc_sum / 512)) ;; [dlmsv]) _rc_sum=$((_rc_sum / 1024)) ;; esac
}

# Reads limits(1)'s options: sh that applies them goes to _rc_ulimits, and their count to _rc_taken.
_rc_read_limits() {
	local _rc_letters _rc_letter _rc_kind='' _rc_sum _rc_count=$# _rc_one
	_rc_ulimits='' _rc_environment=''
	while [ $# -gt 0 ]; do
		case $1 in --) shift && break ;; -?*) _rc_letters=${1#-} && shift ;; *) break ;; esac
		while [ -n "$_rc_letters" ]; do
			_rc_letter=${_rc_letters%"${_rc_letters#?}"} _rc_letters=${_rc_letters#?}
			case $_rc_letter in
			[SH]) _rc_kind=-$_rc_letter && continue ;;
			B) _rc_kind='' && continue ;;
			E) _rc_environment=-i && continue ;;
			[ae]) continue ;;
			esac
			if [ -z "$_rc_letters" ] && [ $# -gt 0 ]; then _rc_letters=$1 && shift; fi
			# Login classes, and resources that Linux does not count, change nothing.
			case $_rc_letter in [CUbkopw]) break ;; esac
			if ! _rc_amount "$_rc_letter" "$_rc_letters"; then
				printf 'limits: cannot use -%s %s\n' "$_rc_letter" "$_rc_letters" >&2
				return 1
			fi
			_rc_one="ulimit $_rc_kind -$_rc_letter $_rc_sum"
			# dash has another letter for processes.
			[ "$_rc_letter" != u ] || _rc_one="$_rc_one 2>/dev/null || ulimit $_rc_kind -p $_rc_sum"
			_rc_ulimits="$_rc_ulimits$_rc_one || exit 1; "
			break
		done
	done
	_rc_taken=$((_rc_count - $#))
}

# limits [OPTION...] [NAME=VALUE...] [COMMAND...]: with no command, prints sh for eval.
limits() {
	local _rc_ulimits _rc_taken _rc_environment
	_rc_read_limits "$@" || return 1
	shift "$_rc_taken"
	if [ $# -eq 0 ]; then
		printf '%s\n' "$_rc_ulimits"
	else
		/bin/sh -c "$_rc_ulimits"'exec env "$@"' limits ${_rc_environment:+"$_rc_environment"} "$@"
	fi
}
