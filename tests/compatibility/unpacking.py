"""Unpacking the files that a release wrote."""

import contextlib
import shutil
import sqlite3
import tarfile

MADE_IN = "/srv/project"


def unpack(release, folder):
    """As if they had been made in this folder."""
    shutil.copytree(release / "study", folder / "study")
    with tarfile.open(release / "results.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    for plan in folder.glob("*/plan.json"):
        plan.write_text(plan.read_text().replace(MADE_IN, str(folder)))
    with contextlib.closing(sqlite3.connect(folder / "runs/mlflow.db")) as store, store:
        for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
            store.execute(f"update {table} set {column} = replace({column}, ?, ?)", (MADE_IN, str(folder)))
