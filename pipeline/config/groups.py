"""The config groups on disk. Listing them needs no Hydra."""

from pathlib import Path

from pipeline.version import SOURCE_ROOT

CONFIG_FOLDER = SOURCE_ROOT / "conf"
GROUPS = ("problem", "algorithm", "executor", "tracking", "experiment")


def group_options(group: str, config_dir: Path | None = None) -> dict[str, Path]:
    folders = [CONFIG_FOLDER] if config_dir is None else [config_dir, CONFIG_FOLDER]
    return {path.stem: path for folder in folders for path in sorted((folder / group).glob("*.yaml"))}


def description(option: Path) -> str:
    """An option's first comment."""
    comments = (line[1:].strip() for line in option.read_text("utf-8").splitlines() if line.startswith("#"))
    return next((comment for comment in comments if not comment.startswith("@package")), "")
