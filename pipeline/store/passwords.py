"""Finding the passwords in a URI, to keep them out of everything that is saved or shown.

People paste a password into a URI as it is, with `@`, `/` or spaces in it. SQLAlchemy and urllib then take a part of it
for the host or the path, so their parsers cannot say what to hide. Where a URI can be read in two ways, more is hidden.
"""

import ast
import re
import shlex
from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple
from urllib.parse import quote, quote_plus, unquote, unquote_plus, unquote_to_bytes

HIDDEN = "***"
_SECRET_KEY = r"(?:[\w.-]*(?:password|passwd|pwd|passphrase|secret|token|(?:api|access|account)[_-]?key)\d*|pass|sig)"
# A value ends where the next setting begins, so a bare & or ; belongs to the password.
_NEXT_IN_QUERY = r"&[\w.-]+=|\Z"
_IN_QUERY = re.compile(rf"[?&]{_SECRET_KEY}=(.*?)(?={_NEXT_IN_QUERY})", re.IGNORECASE | re.DOTALL)
# As in odbc_connect=UID=ada;PWD={a;b}. Inside the braces, }} stands for }.
_IN_CONNECTION_STRING = re.compile(
    rf"[=; ]{_SECRET_KEY} *= *(\{{(?:[^}}]|\}}\}})*\}}|.*?)(?= *;+ *[\w ]+=| *;?(?:{_NEXT_IN_QUERY}))",
    re.IGNORECASE | re.DOTALL,
)
# The values of these settings often hold an @, which is then not the one that ends the password.
_SETTING_WITH_AT = re.compile(
    rf"[?&](?:{_SECRET_KEY}|user\w*|uid|host|ssl\w+|unix_sock\w*|\w+file|application_name|options|odbc_connect)=",
    re.IGNORECASE,
)
# The user's name follows the scheme. If that was forgotten, it begins the value of tracking.uri.
_USER = re.compile(r"(?:://|\A\+*tracking\.uri=(?!.*://))([^:/]*):", re.DOTALL)
# A host and its port look like a user and a password, if an @ comes later in the path.
_ADDRESS = re.compile(r"(?:localhost|[\d.]+):\d+[/?]|\[[\da-f:.]+\]|[\w-]+\.[\w.-]+:\d+/.*@[^.:@]*\Z", re.IGNORECASE)
_PYTHON_STRING = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\"""")
_SHORTEST_PART = 4


class _Password(NamedTuple):
    start: int
    end: int
    place: Literal["user", "query"]


def has_password(uri: str) -> bool:
    return without_password(uri) != uri


def lacks_password(uri: str) -> bool:
    """Whether a password has been hidden in it, so that it cannot be used as it is."""
    return any(uri[start:end] == HIDDEN for start, end, _ in _passwords(uri))


def without_password(uri: str) -> str:
    """For one URI, or one word of a command that ends in a URI."""
    for start, end, _ in reversed(_passwords(uri)):
        uri = uri[:start] + HIDDEN + uri[end:]
    return uri


def settings_without_passwords(settings: dict[str, Any]) -> dict[str, Any]:
    """A copy of a plan or a config, with the passwords masked in the keys that can hold one."""
    masked = dict(settings)
    for section, key in (("tracking", "uri"), ("executor", "address")):
        if uri := settings[section][key]:
            masked[section] = settings[section] | {key: without_password(uri)}
    return masked


def with_escaped_password(uri: str) -> str:
    """The URI with its passwords percent-encoded, so that every library reads them whole."""
    is_web = uri.startswith(("http://", "https://"))
    for start, end, place in reversed(_passwords(uri)):
        password = uri[start:end]
        if place == "user" and not is_web and re.match(r"[^@]*@[^@?]*\?\w+=.*@", uri[start:]):
            continue  # SQLAlchemy reads a host and a query after the first @, and so may the user have meant it.
        content = unquote_to_bytes(password.encode(errors="surrogateescape"))
        if is_web and place == "user" and max(unquote(password)) > "\xff":
            content = content.decode("latin-1").encode()  # Requests sends Latin-1, which this turns into UTF-8.
        uri = uri[:start] + quote(content, safe="+" if place == "query" else "") + uri[end:]
    return uri


def command_without_passwords(command: str) -> str:
    """For a command as a plan records it: a line for a shell, or a call from Python."""

    def hidden_in_string(found: re.Match[str]) -> str:
        word = ast.literal_eval(found[0])
        return repr(without_password(word)) if has_password(word) else found[0]

    try:
        if command.startswith("pipeline."):
            return _PYTHON_STRING.sub(hidden_in_string, command)
        words = shlex.split(command)
    except (ValueError, SyntaxError):  # An earlier release may have hidden one of its quotation marks.
        return without_password(command)
    return shlex.join(map(without_password, words)) if any(map(has_password, words)) else command


def message_without_passwords(message: str, uris: Iterable[str]) -> str:
    """For text that may quote these URIs, or only their passwords, in any spelling."""
    secret = [uri for uri in uris if has_password(uri)]
    spellings = {spelling for uri in secret for spelling in _spellings(uri)} - {HIDDEN}
    for uri in secret:
        message = message.replace(uri, without_password(uri))
    for spelling in sorted(spellings, key=len, reverse=True):
        # A short password may also be some letters of an ordinary word, which must stay readable.
        alone = rf"(?:(?<![A-Za-z0-9])|(?<=%[0-9A-Fa-f]{{2}})){re.escape(spelling)}(?![A-Za-z0-9])"
        message = re.sub(alone, HIDDEN, message)
    return re.sub(r"""://[^\s'"]+""", lambda found: without_password(found[0]), message)


def _spellings(uri: str) -> Iterator[str]:
    for start, end, _ in _passwords(uri):
        typed = uri[start:end]
        for plain in (typed, unquote(typed), unquote_plus(typed)):
            content = plain.encode(errors="surrogateescape")
            yield from (
                plain,
                repr(plain)[1:-1],
                quote(content, safe=""),
                quote(content, safe="+"),
                quote_plus(content),
            )
            # A parser that cut the password at one of these signs quotes only a part of it.
            yield from (part for part in re.split(r"[@/?#&:;{}']", plain) if len(part) >= _SHORTEST_PART)


def _passwords(uri: str) -> list[_Password]:
    """From left to right. None is empty."""
    found, position = [], 0
    if (user := _USER.search(uri)) and not _ADDRESS.match(uri, user.start(1)):
        setting = _SETTING_WITH_AT.search(uri, user.end())
        if (at := uri.rfind("@", user.end(), setting.start() if setting else len(uri))) >= 0:
            found.append(_Password(user.end(), position := at, "user"))
    if "://" in uri and (query := re.compile("[?;]").search(uri, position)):
        found += _in_settings(uri, query.start())
    return [password for password in found if password.end > password.start]


def _in_settings(uri: str, first: int) -> Iterator[_Password]:
    # The settings are searched with their escapes undone, and `places` leads back to the URI as it was typed.
    signs = list(re.compile("%[0-9A-Fa-f]{2}|.", re.DOTALL).finditer(uri, first))
    places = [*(sign.start() for sign in signs), len(uri)]
    text = "".join({"%26": "_", "+": " "}.get(sign[0]) or unquote(sign[0], "latin-1") for sign in signs)
    position = 0
    while matches := [found for form in (_IN_QUERY, _IN_CONNECTION_STRING) if (found := form.search(text, position))]:
        start, position = min(matches, key=re.Match.start).span(1)
        yield _Password(places[start], places[position], "query")
