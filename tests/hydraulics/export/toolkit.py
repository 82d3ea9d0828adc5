"""EPANET driven by bare toolkit calls, as a witness that shares none of antpipe's reading or patching."""

import ctypes
import os
from typing import NamedTuple

from hydraulics.epanet.library import library

ELEVATION, DEMAND, HEAD, PRESSURE = 0, 9, 10, 11
DIAMETER, LENGTH, ROUGHNESS, INITSTATUS, FLOW, VELOCITY = 0, 1, 2, 4, 8, 9
DURATION = 0


class Step(NamedTuple):
    time: int
    head: dict
    pressure: dict
    demand: dict
    flow: dict
    velocity: dict


class Toolkit:
    def __init__(self, path):
        self.handle = ctypes.c_void_p()
        library().EN_createproject(ctypes.byref(self.handle))
        self.call("open", os.fsencode(path), os.devnull.encode(), b"")
        self.nodes = self._ids("getnodeid", 0)
        self.links = self._ids("getlinkid", 2)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        library().EN_close(self.handle)
        library().EN_deleteproject(self.handle)

    def call(self, name, *arguments):
        typed = [ctypes.c_double(value) if isinstance(value, float) else value for value in arguments]
        code = getattr(library(), f"EN_{name}")(self.handle, *typed)
        assert code < 100 and code != 1, f"EN_{name} gave {code}"

    def get(self, name, *arguments, kind=ctypes.c_double):
        result = kind()
        self.call(name, *arguments, ctypes.byref(result))
        return result.value

    def _ids(self, getter, count):
        ids, text = {}, ctypes.create_string_buffer(64)
        for index in range(1, self.get("getcount", count, kind=ctypes.c_int) + 1):
            self.call(getter, index, text)
            ids[text.value.decode("latin-1")] = index
        return ids

    def of_nodes(self, quantity):
        return {name: self.get("getnodevalue", index, quantity) for name, index in self.nodes.items()}

    def of_links(self, quantity):
        return {name: self.get("getlinkvalue", index, quantity) for name, index in self.links.items()}

    def solve(self):
        steps = []
        self.call("openH")
        self.call("initH", 10)
        while True:
            time = self.get("runH", kind=ctypes.c_long)
            at_nodes = map(self.of_nodes, (HEAD, PRESSURE, DEMAND))
            steps.append(Step(time, *at_nodes, *map(self.of_links, (FLOW, VELOCITY))))
            if not self.get("nextH", kind=ctypes.c_long):
                self.call("closeH")
                return steps


def solve(folder, content):
    """Every step of a network given as text or bytes."""
    path = folder / "witness.inp"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with Toolkit(path) as toolkit:
        return toolkit.solve()
