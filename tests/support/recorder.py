#!/usr/bin/python3
"""Writes its arguments, environment, user, folder and umask to ../records/PID.json, and stays."""
import json, os, sys, time

with open("/proc/self/environ", "rb") as file:
    env = dict(os.fsdecode(entry).split("=", 1) for entry in file.read().split(b"\0")[:-1])
record = {"args": sys.argv[1:], "env": env, "uid": os.getuid(), "gid": os.getgid(),
          "groups": sorted(os.getgroups()), "cwd": os.getcwd(), "umask": os.umask(0o022)}
path = os.path.join(os.path.dirname(sys.argv[0]), "..", "records", str(os.getpid()))
with open(path, "w") as file:
    json.dump(record, file)
os.rename(path, path + ".json")
time.sleep(1000)
