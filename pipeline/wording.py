"""Numbers as the terminal and the report write them."""

MISSING = "–"


def number(value: float | None, decimals: int = 0) -> str:
    return MISSING if value is None else f"{value:,.{decimals}f}"


def money(cost: float | None, currency: str = "") -> str:
    return MISSING if cost is None else f"{cost:,.2f} {currency}".strip()


def signed(value: float | None, decimals: int = 3) -> str:
    """A margin that is tiny must not read as zero."""
    if value is None:
        return MISSING
    tiny = value != 0 and round(value, decimals) == 0
    return (f"{value:+.1g}" if tiny else f"{value:+,.{decimals}f}").replace("-", "−")


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def rate(successes: int, runs: int, low: float, high: float) -> str:
    return f"{successes:,}/{runs:,} ({low:.0%}–{high:.0%})"


def cost_decimals(cost: float | None) -> int:
    """Cents only clutter a comparison of large costs."""
    return 2 if cost is not None and cost < 10_000 else 0
