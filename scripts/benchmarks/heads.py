"""The heads that one EPANET library finds in one file. It runs as a process of its own, since a file can crash it."""

import ctypes
import pickle
import sys
from array import array

_NODECOUNT, _HEAD, _INITFLOW, _LAST_WARNING = 0, 10, 10, 100
# One test network of 3,000 nodes takes many thousand steps.
_MOST_HEADS = 2_000_000


def heads(library: ctypes.CDLL, path: str) -> dict[int, "array[float]"]:
    """By time, at every step up to the first that EPANET cannot solve, or to the most heads."""
    project, count, time, head = ctypes.c_void_p(), ctypes.c_int(), ctypes.c_long(), ctypes.c_double()
    library.EN_createproject(ctypes.byref(project))
    if library.EN_open(project, path.encode(), b"report.txt", b"") > _LAST_WARNING or library.EN_openH(project):
        return {}
    library.EN_setstatusreport(project, 0)
    library.EN_getcount(project, _NODECOUNT, ctypes.byref(count))
    library.EN_initH(project, _INITFLOW)
    steps = {}
    while len(steps) * count.value < _MOST_HEADS and library.EN_runH(project, ctypes.byref(time)) <= _LAST_WARNING:
        steps[time.value] = array("d")
        for node in range(1, count.value + 1):
            library.EN_getnodevalue(project, node, _HEAD, ctypes.byref(head))
            steps[time.value].append(head.value)
        library.EN_nextH(project, ctypes.byref(time))
        if not time.value:
            break
    return steps


if __name__ == "__main__":
    pickle.dump(heads(ctypes.CDLL(sys.argv[1]), sys.argv[2]), sys.stdout.buffer)
