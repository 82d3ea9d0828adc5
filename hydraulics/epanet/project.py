"""One open EPANET project, on a private copy of a network."""

import ctypes
import os
import sys
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np

from hydraulics.arrays import Floats, Indices
from hydraulics.epanet import codes
from hydraulics.epanet.library import library

# EPANET's parser uses C's strtok, which all threads share.
_opening = threading.Lock()


class EpanetError(RuntimeError):
    """An error code from the toolkit. For a fault in the input, `report` holds EPANET's account of it."""

    def __init__(self, code: int, report: bytes = b"") -> None:
        super().__init__(code, report)
        self.code = code
        self.report = report

    def __str__(self) -> str:
        text = ctypes.create_string_buffer(256)
        library().EN_geterror(self.code, text, 255)
        return f"EPANET: {text.value.decode('latin-1') or f'Error {self.code}'}"


def _file_name(path: Path) -> bytes:
    """A path as C's fopen takes it. On Windows that is the system's code page, which lacks most letters."""
    if sys.platform == "win32":
        short = ctypes.create_unicode_buffer(1024)
        ctypes.windll.kernel32.GetShortPathNameW(str(path.parent), short, len(short))
        return str(Path(short.value or path.parent, path.name)).encode("mbcs")
    return os.fsencode(path)


def _release(handle: ctypes.c_void_p) -> None:
    library().EN_closeH(handle)
    library().EN_close(handle)
    library().EN_deleteproject(handle)


class Project:
    """The network in `text`, with its hydraulic solver open. Indices count from 0, unlike the toolkit's."""

    def __init__(self, text: bytes) -> None:
        self._library = library()
        self._handle = ctypes.c_void_p()
        with _opening, tempfile.TemporaryDirectory(prefix="antpipe-") as folder:
            network, report = Path(folder, "network.inp"), Path(folder, "report.txt")
            network.write_bytes(text)
            self._library.EN_createproject(ctypes.byref(self._handle))
            if self._open(network, os.devnull.encode()) > codes.LAST_WARNING:
                # The lines at fault are only in the report, which is written when the project closes.
                self._library.EN_close(self._handle)
                code = self._open(network, _file_name(report))
                _release(self._handle)
                raise EpanetError(code, report.read_bytes())
        self._finalizer = weakref.finalize(self, _release, self._handle)
        # Warnings would otherwise be formatted for the report at every solve.
        self.call("setreport", b"MESSAGES NO")
        self.call("setstatusreport", 0)
        self.node_count = self.integer("getcount", codes.NODECOUNT)
        self.link_count = self.integer("getcount", codes.LINKCOUNT)

    def _open(self, network: Path, report: bytes) -> int:
        code: int = self._library.EN_open(self._handle, _file_name(network), report, b"")
        return code if code > codes.LAST_WARNING else int(self._library.EN_openH(self._handle))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._finalizer()

    @property
    def address(self) -> int:
        """The handle, for compiled code."""
        if not self._finalizer.alive:
            raise ValueError("The EPANET project is closed.")
        return self._handle.value or 0

    def call(self, name: str, *arguments: object) -> int:
        """Call EN_<name>. Returns a warning code or 0, and raises on an error."""
        typed = [ctypes.c_double(value) if isinstance(value, float) else value for value in arguments]
        code: int = getattr(self._library, f"EN_{name}")(ctypes.c_void_p(self.address), *typed)
        if code > codes.LAST_WARNING:
            raise EpanetError(code)
        return code

    def results(self, name: str, *arguments: object, kinds: str) -> list[Any]:
        """Call a function that returns through pointers: i for int, l for long, d for double."""
        types: dict[str, Any] = {"i": ctypes.c_int, "l": ctypes.c_long, "d": ctypes.c_double}
        outputs = [types[kind]() for kind in kinds]
        self.call(name, *arguments, *map(ctypes.byref, outputs))
        return [output.value for output in outputs]

    def integer(self, name: str, *arguments: object) -> int:
        return int(self.results(name, *arguments, kinds="i")[0])

    def real(self, name: str, *arguments: object) -> float:
        return float(self.results(name, *arguments, kinds="d")[0])

    def text(self, name: str, *arguments: object) -> bytes:
        buffer = ctypes.create_string_buffer(1025)
        self.call(name, *arguments, buffer)
        return buffer.value

    def time(self, parameter: int) -> int:
        return int(self.results("gettimeparam", parameter, kinds="l")[0])

    def set_time(self, parameter: int, seconds: int) -> None:
        self.call("settimeparam", parameter, ctypes.c_long(seconds))

    def indices(self, element: str, ids: Iterable[str], encoding: str) -> Indices:
        """Where some links, nodes or patterns are."""
        return np.array([self.integer(f"get{element}index", name.encode(encoding)) - 1 for name in ids], np.int64)

    def curve(self, number: int) -> tuple[tuple[float, float], ...]:
        """The points of a curve, by the toolkit's own number for it. 0 is none."""
        places = range(1, self.integer("getcurvelen", number) + 1) if number else ()
        return tuple((x, y) for x, y in (self.results("getcurvevalue", number, at, kinds="dd") for at in places))

    def node_values(self, quantity: int) -> Floats:
        return self._values("EN_getnodevalues", quantity, self.node_count)

    def link_values(self, quantity: int) -> Floats:
        return self._values("EN_getlinkvalues", quantity, self.link_count)

    def _values(self, name: str, quantity: int, count: int) -> Floats:
        # A certificate reads some ten of these in each of thousands of steps, so this skips the conversions of `call`.
        values = (ctypes.c_double * count)()
        if (code := getattr(self._library, name)(ctypes.c_void_p(self.address), quantity, values)) > codes.LAST_WARNING:
            raise EpanetError(code)
        return np.frombuffer(memoryview(values))

    def restart_solver(self) -> None:
        """Forget the last solve's leak flows, which EN_initH keeps."""
        self.call("closeH")
        self.call("openH")

    def steps(self, before_solve: Callable[[int], None] = lambda time: None) -> Iterator[tuple[int, int]]:
        """Solve from a cold start, and yield each step's time and warning code."""
        self.call("initH", codes.INITFLOW)
        time, step = ctypes.c_long(), 0
        while True:
            before_solve(time.value + step)
            warning = self.call("runH", ctypes.byref(time))
            yield time.value, warning
            if (step := self.results("nextH", kinds="l")[0]) == 0:
                return
