"""The points that a sensitivity study visits."""

from collections.abc import Iterator
from typing import Any

from pipeline.store.settings import SensitivityConfig

MORRIS_LEVELS = 4


def unit_cube(names: list[str]) -> dict[str, Any]:
    """SALib's description of a problem. Indices are worked out in this cube, so log scales need no care."""
    return {"num_vars": len(names), "names": names, "bounds": [[0.0, 1.0]] * len(names)}


def unit_samples(config: SensitivityConfig) -> list[list[float]]:
    from SALib.sample import morris, sobol

    cube = unit_cube(list(config.varied))
    if config.method == "morris":
        points = morris.sample(cube, config.samples, num_levels=MORRIS_LEVELS, seed=config.seed)
    else:
        points = sobol.sample(cube, config.samples, calc_second_order=False, seed=config.seed)
    return list(points.tolist())


def samples(config: SensitivityConfig, counts: set[str]) -> Iterator[tuple[list[float], dict[str, float]]]:
    """Each point of the unit cube, with the algorithm's parameters there. Those in `counts` are whole numbers."""
    for point in unit_samples(config):
        values: dict[str, float] = {}
        for share, (name, (low, high)) in zip(point, config.varied.items(), strict=True):
            value = low * (high / low) ** share if name in config.log_scale else low + (high - low) * share
            values[name] = round(value) if name in counts else float(f"{value:.4g}")
        yield point, values
