"""Leave a Redis's append-only log as a crash or a power cut would."""

import os


def log_of(directory):
    """The file that Redis appends to."""
    logs = directory.glob("appendonlydir/*.incr.aof")
    return max(logs, key=lambda path: int(path.name.split(".")[2]))


def tear(log, at):
    os.truncate(log, at)


def zero_fill(log, at):
    """The file has grown, but its last blocks never reached the disk."""
    size = log.stat().st_size
    os.truncate(log, at)
    os.truncate(log, size)
