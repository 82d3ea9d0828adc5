"""The error for a user's mistake, and the helpers that word it."""

import difflib
from collections.abc import Iterable, Sequence


class InputError(ValueError):
    """Bad input. Its message is the one that the command line prints: the file, the line or key, and the fix."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or nothing when none is near."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    return f" Did you mean '{by_lower_case[nearest[0]]}'?" if nearest else ""


def listing(names: Sequence[str], most: int = 8) -> str:
    """Names joined for a sentence, cut short when there are many."""
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    if len(names) > 1:
        return f"{', '.join(names[:-1])} and {names[-1]}"
    return "".join(names)
