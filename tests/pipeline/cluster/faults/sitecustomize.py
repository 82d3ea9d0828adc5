"""Faults for the processes that have this folder on their PYTHONPATH. `Faults` in harness.py sets them."""

import ctypes
import importlib.machinery
import itertools
import os
import signal
import sys
import time
from pathlib import Path

FOLDER = Path(os.environ["FAULTS_FOLDER"])


def _before_run(seed):
    with (FOLDER / "starts").open("a") as log:
        log.write(f"{seed} {os.getpid()}\n")
    while (FOLDER / f"hold-{seed}").exists():
        time.sleep(0.05)
    if (FOLDER / f"raise-{seed}").exists():
        raise ZeroDivisionError("this seed is unlucky")
    if (FOLDER / f"crash-{seed}").exists():
        import resource

        from hydraulics.epanet.library import library

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        ctypes.CDLL(library()._name).EN_solveH(ctypes.c_void_p(8))  # No project is at this address.


def _before_batch(number):
    if number == 5:
        (FOLDER / "searching").touch()
        if (FOLDER / "raise-in-search").exists():
            raise ZeroDivisionError("this batch is unlucky")
        try:
            (FOLDER / "die-once").unlink()
        except FileNotFoundError:
            return
        os.kill(os.getpid(), signal.SIGKILL)


def _preceded(function, action):
    def call(*arguments):
        action(*arguments)
        return function(*arguments)

    return call


class _Loader(importlib.machinery.SourceFileLoader):
    def exec_module(self, module):
        super().exec_module(module)
        batches, local = itertools.count(1), module.LocalEvaluator
        module.run_spec = _preceded(module.run_spec, lambda spec, *_: _before_run(spec.seed))
        local.evaluate = _preceded(local.evaluate, lambda *_: _before_batch(next(batches)))
        local.improve = _preceded(local.improve, lambda *_: _before_batch(next(batches)))


class _Finder:
    def find_spec(self, name, path, target=None):
        if name != "pipeline.running.run":
            return None
        spec = importlib.machinery.PathFinder.find_spec(name, path)
        spec.loader = _Loader(name, spec.origin)
        return spec


sys.meta_path.insert(0, _Finder())
