#!/usr/bin/env python3
"""sandboxed.py RULE COMMAND...: runs COMMAND on a kernel that lacks something, by a seccomp filter."""
import ctypes, os, platform, struct, sys

PRLIMIT = {"x86_64": 302, "aarch64": 261}[platform.machine()]
NUMBER, SECOND_ARGUMENT, THIRD_ARGUMENT = 0, 24, 32
load = lambda offset: (0x20, 0, 0, offset)
if_equal = lambda value, skip_yes, skip_no: (0x15, skip_yes, skip_no, value)
refuse = lambda errno: (0x06, 0, 0, 0x50000 | errno)
allow = (0x06, 0, 0, 0x7FFF0000)

RULES = {
    # As under gVisor: the limit on file locks can be read, but not set.
    "no-lock-limit": [load(NUMBER), if_equal(PRLIMIT, 0, 5), load(SECOND_ARGUMENT),
                      if_equal(10, 0, 3), load(THIRD_ARGUMENT), if_equal(0, 1, 0), refuse(1), allow],
    # As before Linux 5.3: no pidfd_open, clone3 or close_range.
    "old-kernel": [load(NUMBER), if_equal(434, 2, 0), if_equal(435, 1, 0), if_equal(436, 0, 1),
                   refuse(38), allow],
}

rule = RULES[sys.argv[1]]
code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *row) for row in rule))
prctl = lambda *args: ctypes.CDLL(None).prctl(*args, *[ctypes.c_ulong(0)] * (5 - len(args)))
assert prctl(38, ctypes.c_ulong(1)) == 0
assert prctl(22, ctypes.c_ulong(2), struct.pack("HP", len(rule), ctypes.addressof(code))) == 0
os.execvp(sys.argv[2], sys.argv[2:])
