"""Making the paths of certificates and keys absolute, since MLflow's processes work in folders of their own."""

import contextlib
import os
import re
from pathlib import Path
from urllib.parse import quote, unquote_plus

# The variables by which MLflow, Requests, OpenSSL, the database drivers and the clouds' clients are told of a file.
_VARIABLE = re.compile(
    r"MLFLOW_\w+_(CERT_PATH|SSL_\w+)|\w+_CA_BUNDLE|SSL_CERT_(FILE|DIR)|PGSSL(\w*CERT|KEY|CRL\w*)|PG\w+FILE|PGSYSCONFDIR"
    r"|(AWS|DATABRICKS)_\w+_FILE|GOOGLE_APPLICATION_CREDENTIALS|KUBECONFIG|NETRC|ODBC(SYS)?INI"
)
_SETTING = re.compile(r"([?&](?:ssl_?(?:\w*cert|key|ca|capath|crl\w*)|passfile|read_default_file)=)([^&]+)")


def environment_with_absolute_paths() -> dict[str, str]:
    named = {name: _absolute(value) for name, value in os.environ.items() if _VARIABLE.fullmatch(name)}
    return os.environ | {name: path for name, path in named.items() if path}


def uri_with_absolute_paths(uri: str) -> str:
    """For a database's settings, such as sslrootcert=ca.pem."""

    def replaced(setting: re.Match[str]) -> str:
        path = _absolute(unquote_plus(setting[2]))
        return setting[1] + quote(os.fsencode(path)) if path else setting[0]

    return _SETTING.sub(replaced, uri)


def _absolute(value: str) -> str | None:
    """None for a value that needs no change, or that names no file, as sslrootcert=system does."""
    with contextlib.suppress(OSError, RuntimeError):  # The value is too long for a path, or ~NAME is nobody.
        if not Path(value).is_absolute() and value and (path := Path(value).expanduser()).exists():
            return str(path.absolute())
    return None
