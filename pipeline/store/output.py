"""An output folder. A file or a run's folder appears in it whole, or not at all."""

import contextlib
import itertools
import json
import shlex
import shutil
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from pydantic import ValidationError

from hydraulics.errors import InputError
from hydraulics.export.new_files import cause_of
from hydraulics.inputs.code import Code
from hydraulics.inputs.file_names import file_stems
from pipeline.store.damage import DamagedFileError, damaged, read_json, read_whole_table
from pipeline.store.location import results_base, runs_folder
from pipeline.store.older_runs import with_findings
from pipeline.store.parquet import FRONT, Row
from pipeline.store.passwords import command_without_passwords, has_password, settings_without_passwords
from pipeline.store.plan import CodeEntry, Configuration, Plan
from pipeline.store.runs import best_run
from pipeline.store.shapes import DesignSheet, FrontSheet, RunResult, Shape

PLAN, RESULT, TRACEBACK = "plan.json", "result.json", "traceback.txt"
CHECKPOINTS, FRONT_INPUTS, EASED = "checkpoints", "front-inputs", "eased"
OWN_MEASURES = "own-measures"  # The stem of the files that keep the user's own.
# Locks and files still being written.
WORK_FOLDER = ".antpipe"
_OWN_NAMES = (
    PLAN, "run-[0-9]*", "runs.parquet", "summary.parquet", "sensitivity.parquet", "reproduction.parquet",
    "table5.parquet", "report.html", "best.*", "best-*", "bill.csv", "bill-*.csv", "cases", "cases-*",
    "exempt.csv", "exempt-*.csv", "algorithm-*.py", "algorithm-*.pickle", "trials.parquet", "tuned.json", "tuning.json",
    "comparison.csv", "comparison.tex", "pairs.csv", f"{CHECKPOINTS}/run-[0-9]*", FRONT, FRONT_INPUTS, "front.json",
    "front-*.json", "schedule.csv", "schedule-*.csv", f"{OWN_MEASURES}.*", EASED, f"{EASED}-*",
)  # fmt: skip
_SHEETS: dict[str, type[Shape]] = {"best": DesignSheet, "front": FrontSheet}


class StorageError(OSError):
    """The results cannot be written."""


class Output:
    def __init__(self, path: Path, plan: Plan) -> None:
        self.path, self.plan = path, plan.model_copy(update={"command": _fit_to_quote(plan.command)})
        self.ignored_sheets: set[Path] = set()  # These count as absent, in the search for a damaged one.

    @staticmethod
    def open(path: Path) -> "Output":
        path = path.expanduser().absolute()
        if not (path / PLAN).is_file():
            raise InputError(f"{path}: is not an output folder of antpipe, since it has no {PLAN}.")
        try:
            plan = Plan.model_validate(read_json(path / PLAN))
        except (DamagedFileError, ValidationError):
            plan = None
        if plan is None or not plan.holds_together:
            raise damaged(path / PLAN, "is damaged, or was not written by antpipe")
        return Output(path, plan)

    @staticmethod
    @contextlib.contextmanager
    def create(out: str | None, plan: Plan, codes: Mapping[str, Code] | None = None) -> Iterator["Output"]:
        """Claim a folder that holds no results, and keep it locked. `codes` are the user's, by their files' stems."""
        try:
            output = Output(_new_folder(plan.name) if out is None else results_base() / Path(out).expanduser(), plan)
            output.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{error.filename}: cannot be made: {error.strerror}. Set out= to another folder."
            ) from None
        output._require_unused()
        with output.locked():
            output._require_unused()
            for stem, code in (codes or {}).items():
                output.write(f"{stem}.py", code.text.encode())
                if code.pickled is not None:
                    output.write(f"{stem}.pickle", code.pickled)
            output.save_plan(output.plan)
            yield output

    def save_plan(self, plan: Plan) -> None:
        # Output folders get shared, so no password goes into one.
        self.write(PLAN, _json(settings_without_passwords(plan.model_dump())))

    def plan_holds_password(self) -> bool:
        saved = read_json(self.path / PLAN)
        command = saved["command"]
        return has_password(saved["tracking"].get("uri") or "") or command_without_passwords(command) != command

    def replace_configurations(self, configurations: list[Configuration]) -> None:
        """The saved plan keeps its other settings, which `resume` may have changed for this time alone."""
        self.plan = self.plan.model_copy(update={"configurations": configurations})
        self.save_plan(Output.open(self.path).plan.model_copy(update={"configurations": configurations}))

    def code(self, stem: str, name: str, entry: CodeEntry) -> Code:
        """As it was when the plan was made. Reading it does not run it."""
        path = self.path / f"{stem}.py"
        try:
            text = path.read_bytes().decode(errors="replace")
            pickled = path.with_suffix(".pickle").read_bytes() if entry.is_pickled else None
        except OSError as error:
            raise InputError(f"{error.filename}: {error.strerror}. The remaining runs need it.") from None
        starts = itertools.accumulate((length + 2 for _, length in entry.files), initial=0)
        sources = tuple(
            (file, text[start : start + length]) for (file, length), start in zip(entry.files, starts, strict=False)
        )
        if (code := Code(name, sources, pickled)).sha256 != entry.sha256 or code.text != text:
            raise InputError(f"{path}: has changed since the runs began. Restore it, or start a new sweep.")
        return code

    def _require_unused(self) -> None:
        if (self.path / PLAN).exists():
            raise InputError(
                f"{self.path}: holds results already. Choose another out=, or finish with `antpipe resume`."
            )
        if taken := next((path for name in _OWN_NAMES for path in self.path.glob(name)), None):
            raise InputError(f"{self.path}: holds {taken.name}, which antpipe might overwrite. Choose another out=.")

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        lock = FileLock(self.path / WORK_FOLDER / "lock")
        try:
            (self.path / WORK_FOLDER).mkdir(exist_ok=True)
            lock.acquire(timeout=0)
        except Timeout:
            raise InputError(f"{self.path}: another antpipe process is working in this folder.") from None
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}. Use another folder.") from None
        try:
            yield
        finally:
            lock.release()

    def write(self, name: str, content: bytes) -> None:
        with self._staged(name) as staging:
            staging.write_bytes(content)
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            staging.replace(self.path / name)

    def write_run(self, run_id: str, files: Mapping[str, bytes]) -> None:
        with self._staged(run_id) as staging:
            staging.mkdir()
            for name, content in files.items():
                (staging / name).write_bytes(content)
            if (self.path / run_id).exists():  # An interrupted run, done again. Its verdict changes last.
                for name in sorted(files, key=lambda name: name == RESULT):
                    (staging / name).replace(self.path / run_id / name)
            else:
                staging.rename(self.path / run_id)

    @contextlib.contextmanager
    def _staged(self, name: str) -> Iterator[Path]:
        # Checkpoints are written by another thread.
        staging = self.path / WORK_FOLDER / ("partial-checkpoint" if name.startswith(CHECKPOINTS) else "partial")
        try:
            _remove(staging)  # A killed process may have left one.
            yield staging
        except OSError as error:
            message = f"Cannot write {self.path / name}: {cause_of(error)}."
            if name != PLAN:
                resume = f"antpipe resume {shlex.quote(str(self.path))}"
                message += f" The finished runs are safe. Put that right, then run `{resume}`."
            raise StorageError(message) from None
        finally:
            with contextlib.suppress(OSError):
                _remove(staging)

    def result(self, run_id: str) -> dict[str, Any] | None:
        path = self.path / run_id / RESULT
        try:
            result = read_json(path, RunResult)
        except (FileNotFoundError, DamagedFileError):
            return None  # Not run yet, or lost with the machine's power.
        return result | {"row": with_findings(result["row"], self.path)}

    def own_traceback(self, row: Row) -> str:
        """Of a failed run, from where it enters the user's own algorithm. Empty if it does not."""
        entry, path = self.plan.algorithms.get(row["algorithm"]), self.path / row["folder"] / TRACEBACK
        text = path.read_text("utf-8", "replace") if entry and path.is_file() else ""
        files = [file for file, _ in entry.files] if entry else []
        places = [place for file in files if (place := text.find(f'  File "{file}"')) >= 0]
        return text[min(places) :].rstrip() if places else ""

    def saved_rows(self) -> dict[int, Row]:
        """The row of `runs.parquet` of each run that has a folder, by its place in the plan."""
        results = ((run, self.result(self.plan.run_id(run))) for run in range(len(self.plan.runs)))
        return {run: result["row"] for run, result in results if result is not None}

    def table(self, name: str) -> list[Row]:
        """The rows of one of the folder's own tables, or none if it has no such table."""
        path = self.path / f"{name}.parquet"
        try:
            rows: list[Row] = read_whole_table(path).to_pylist() if path.exists() else []
        except DamagedFileError:
            if name != "runs":
                raise
            return list(self.saved_rows().values())  # That table only gathers the rows of the runs' own folders.
        return [with_findings(row, self.path) for row in rows] if name == "runs" else rows

    def best_folder(self, problem: str) -> Path:
        """That of the problem's best run. A folder with one problem may know it by another name."""
        rows = self.saved_rows()
        for run in set(range(len(self.plan.runs))) - set(rows):
            if (path := self.path / self.plan.run_id(run) / RESULT).exists():  # It may well be the best one's.
                raise damaged(path)
        best = best_run(rows.values(), problem if len(self.plan.problems) > 1 else None)
        if best is None:
            raise InputError(f"{self.path}: holds no finished run of {problem}. Name one run's folder.")
        return self.path / str(best["folder"])

    def best(self, problem: str) -> dict[str, Any] | None:
        """The design sheet of a problem's best run."""
        return self.sheet("best", problem)

    def sheet(self, kind: str, problem: str) -> dict[str, Any] | None:
        path = self.sheet_path(kind, problem)
        return read_json(path, _SHEETS[kind]) if path.exists() and path not in self.ignored_sheets else None

    def sheet_path(self, kind: str, problem: str) -> Path:
        return self.path / f"{kind}{self.suffix(problem)}.json"

    def write_sheet(self, kind: str, problem: str, sheet: dict[str, Any]) -> None:
        self.write(self.sheet_path(kind, problem).name, _json(sheet))

    def own_files(self) -> list[Path]:
        """The files that antpipe wrote at the top of the folder."""
        return sorted(path for name in _OWN_NAMES for path in self.path.glob(name) if path.is_file())

    def suffix(self, problem: str) -> str:
        """What follows `best`, `bill` and `cases` in the names of a problem's files."""
        return f"-{problem}" if len(self.plan.problems) > 1 else ""


def _json(content: dict[str, Any]) -> bytes:
    # A path's bytes that the system's code page lacks have no UTF-8, and become escapes that JSON reads back.
    return json.dumps(content, ensure_ascii=False, separators=(",", ":")).encode(errors="backslashreplace")


def _fit_to_quote(command: str) -> str:
    """The report and MLflow quote the command, so it must hold no password, and no byte that is not text."""
    return command_without_passwords(command).encode(errors="surrogateescape").decode(errors="replace")


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _new_folder(name: str) -> Path:
    runs_folder().mkdir(parents=True, exist_ok=True)
    stem = f"{time.strftime('%Y%m%d-%H%M%S')}-{file_stems([name])[0].replace(' ', '-')}"
    for copy in itertools.count(1):
        path = runs_folder() / (stem if copy == 1 else f"{stem}-{copy}")
        with contextlib.suppress(FileExistsError):
            path.mkdir()
            break
    return path
