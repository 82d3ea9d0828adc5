"""A user's own Python, in a form that can be sent to other machines and kept with the results."""

import hashlib
import importlib.util
import inspect
import io
import linecache
import marshal
import os
import pickle
import sys
import sysconfig
import traceback
import types
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from hydraulics.errors import InputError

_OUR_PACKAGES = ("aco", "hydraulics", "pipeline")


@dataclass(frozen=True)
class Code:
    name: str
    sources: tuple[tuple[str, str], ...]  # Each file's name, as a traceback gives it, and its text.
    pickled: bytes | None = None  # Of classes or functions that were given from Python. Their sources are for reading.

    @cached_property
    def text(self) -> str:
        return "\n\n".join(text for _, text in self.sources)

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.text.encode() or self.pickled or b"").hexdigest()

    def run(self, kind: str) -> Any:
        """Returns what was pickled, or else the file as a module. `kind` becomes a part of the module's name."""
        for file, text in self.sources:
            # With no time of change, Python takes these lines for a traceback, whatever is or is not on this disk.
            linecache.cache[file] = (len(text), None, text.splitlines(keepends=True), file)
        if self.pickled is not None:
            return pickle.loads(self.pickled)
        ((file, text),) = self.sources
        module = types.ModuleType(f"antpipe_{kind}_{self.sha256[:12]}")
        module.__file__, sys.modules[module.__name__] = file, module
        try:
            exec(compile(text, file, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            trace = traceback.format_exception(type(error), error, error.__traceback__ and error.__traceback__.tb_next)
            raise InputError(f"{file}: cannot be loaded.\n{''.join(trace).rstrip()}") from None
        return module


def read_code(file: str | os.PathLike[str], kind: str) -> Code:
    """`kind` says in an error what the file was to hold."""
    path = Path(os.path.normpath(Path(file).expanduser().absolute()))
    try:
        text = importlib.util.decode_source(path.read_bytes())
    except OSError as error:
        raise InputError(f"{file}: the {kind} cannot be read: {error.strerror}.") from None
    except (SyntaxError, UnicodeDecodeError):
        raise InputError(f"{file}: is not text that Python can read. Save it as UTF-8.") from None
    return Code(path.stem, ((str(path), text),))


def pickled_code(name: str, content: object, definitions: Iterable[Any]) -> Code:
    """`content`, with what the classes or functions in it use of their own modules, since no actor can import those."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: object) -> Any:
            if isinstance(value, types.CodeType):  # cloudpickle's own way drops the file's name from tracebacks.
                return marshal.loads, (marshal.dumps(value),)
            return super().reducer_override(value)

    own = [each for each in definitions if _is_users(getattr(each, "__module__", None))]
    modules = {sys.modules[each.__module__] for each in own if each.__module__ in sys.modules}
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        Pickler(pickled := io.BytesIO()).dump(content)
    except Exception as error:  # Whatever an object that it refers to raises.
        raise InputError(f"{name} refers to something that cannot be saved or sent: {error}") from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    # A notebook's cells have no files, but each of their functions names one that Python holds in memory.
    members = (member for each in own for member in (vars(each).values() if inspect.isclass(each) else [each]))
    functions = (inspect.unwrap(member) for member in members if inspect.isfunction(member))
    files = dict.fromkeys(each.__code__.co_filename for each in functions if _is_users(each.__module__))
    return Code(name, tuple((file, "".join(linecache.getlines(file))) for file in files), pickled.getvalue())


def _is_users(module: str | None) -> bool:
    if module is None or module.partition(".")[0] in (*_OUR_PACKAGES, *sys.stdlib_module_names):
        return module == "__main__"
    file = getattr(sys.modules.get(module), "__file__", None)
    return not (file and Path(file).is_relative_to(sysconfig.get_path("purelib")))
