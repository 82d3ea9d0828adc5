"""Numbers such as 45.000, whose point is read as a decimal point though much of the world means thousands by it.

Such a number gets a warning only if a thousand times as much would be plausible too. So 1.125 bar gets none.
"""

import re

from hydraulics import ceilings
from hydraulics.inputs.numbers import is_currency, parse_typed, point_may_group_thousands
from hydraulics.units import FLOWS, LENGTHS, PRESSURES, TIMES, spelled

# The most that is plausible, in metres of head, cubic metres a second, seconds and metres.
_MOST_HEAD, _MOST_FLOW, _MOST_TIME = 300.0, 5.0, ceilings.DURATION_SECONDS
WIDEST_PIPE, WIDEST_TANK = 5.0, 100.0
# The most that a metre of pipe or a unit of energy or power costs, in a currency that is worth about a euro.
_MOST_PRICES = {unit: 20_000 * metres for unit, metres in LENGTHS.items()} | {"kwh": 10, "mwh": 10_000, "kw": 1000}
_LIKE_THE_EURO = re.compile(r"EUR|USD|GBP|CHF|CAD|AUD|NZD|€|£|US\$", re.IGNORECASE)
READ_AS_DECIMAL = "with a decimal point"  # Every such warning has these words.


def thousands_warning(text: str, unit: str = "", *, is_price: bool = False, widest: float = 0.0) -> str | None:
    """Words on a number that may have been misread, or None.

    `unit` applies where the text has none of its own. `widest` is the most that a length could be, in metres.
    """
    if not point_may_group_thousands(text):
        return None
    typed = parse_typed(text)
    grouped = round(1000 * typed.value)
    if is_price:
        is_plausible = _could_cost(grouped, typed.unit if "/" in typed.unit else unit)
    else:
        name = spelled(typed.unit or unit)
        limits = ((PRESSURES, _MOST_HEAD), (FLOWS, _MOST_FLOW), (TIMES, _MOST_TIME), (LENGTHS, widest))
        is_plausible = any(name in sizes and abs(grouped) * sizes[name] <= most for sizes, most in limits)
    if not is_plausible:
        return None
    plain = f"{typed.value:g}" if grouped % 10 == 0 else f"{typed.value:.4f}"
    return (
        f"'{text}' is read as {typed.value:g}, {READ_AS_DECIMAL}. If you mean {grouped}, write that. "
        f"If not, write {plain} to end this warning."
    )


def _could_cost(amount: float, unit: str) -> bool:
    currency, _, per = unit.replace(" ", "").rpartition("/")
    if is_currency(currency) and not _LIKE_THE_EURO.fullmatch(currency):
        return True  # In pesos or rupiah, everything costs thousands.
    return amount <= _MOST_PRICES.get(spelled(per), amount)
