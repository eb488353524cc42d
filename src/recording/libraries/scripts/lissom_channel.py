"""The scripts' end of the socket to Lissom, which is their standard input.

A request is two texts: the name of a script's function, and a file for it. A text is its length in
eight bytes, and its bytes. A reply is one letter and a text. The letter "d" tells of damage.
"""

import importlib
import os
import socket
import struct
import sys
from pathlib import Path

_SOCKET = socket.socket(fileno=os.dup(0))


def take() -> bytes:
    size = sys.stdin.buffer.read(8)
    if len(size) < 8:
        os._exit(0)
    return sys.stdin.buffer.read(int.from_bytes(size, "little"))


def reply(kind: str, *parts: bytes) -> None:
    for part in (struct.pack("<cQ", kind.encode(), sum(map(len, parts))), *parts):
        _SOCKET.sendall(part)


def _tell_damage(error: BaseException) -> None:
    lines = str(error).strip().splitlines() or [type(error).__name__]
    reply("d", lines[0][:200].rstrip(".").encode(errors="replace"))


def serve() -> None:
    try:
        script = importlib.import_module(take().decode())
    except Exception as error:
        _tell_damage(error)
        return
    reply("r")
    while True:
        function, file = getattr(script, take().decode()), Path(os.fsdecode(take()))
        try:
            function(file)
        except BaseException as error:  # The libraries have no common type, and Rust's panic.
            _tell_damage(error)
