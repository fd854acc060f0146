#!/usr/bin/env python3
"""terminal.py COMMAND...: runs COMMAND on a terminal of its own, and copies what that shows.
SIGUSR1 types Ctrl-C, and SIGUSR2 closes the terminal. It ends as COMMAND does."""
import os, pty, signal, sys

pid, master = pty.fork()
if pid == 0:
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.execvp(sys.argv[1], sys.argv[1:])
signal.signal(signal.SIGUSR1, lambda *_: os.write(master, b"\x03"))
signal.signal(signal.SIGUSR2, lambda *_: os.close(master))
try:
    while shown := os.read(master, 65536):
        os.write(1, shown)
except OSError:
    pass
sys.exit(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
