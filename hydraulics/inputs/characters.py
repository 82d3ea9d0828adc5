"""Characters that look like a plain space, or like nothing."""

import re
import unicodedata

_SPACES = "\u00a0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000\x0b\x0c\x85"
_INVISIBLE = "\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff"
UNSEEN = re.compile(f"[{_SPACES}{_INVISIBLE}]")
_ODD_SPACE = re.compile(f"[{_SPACES}]")


def as_seen(text: str) -> str:
    """Text as someone would type it from the screen."""
    return text if text.isascii() and text.isprintable() else UNSEEN.sub("", _ODD_SPACE.sub(" ", text)).strip(" ")


def described(character: str) -> str:
    """Such as: no-break space (U+00A0)."""
    return f"{unicodedata.name(character, 'control character').lower()} (U+{ord(character):04X})"
