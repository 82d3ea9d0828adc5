"""Saying why a store could not be reached. MLflow wraps every cause in the same kind of error."""

import re

from pipeline.store.passwords import message_without_passwords

NO_ANSWER = "the server does not answer"
_LONGEST = 300
# The first pattern that is found in the error gives the words. Most errors also say "Max retries exceeded".
_CAUSES = (
    (
        r"certificate verify failed: ((?:Hostname|IP address) mismatch|certificate (?:has expired|is not yet valid))",
        r"the server's certificate is not trusted (\1). Check the address, or have the certificate renewed",
    ),
    (
        r"certificate verify failed: ([^(]+?) \(_ssl",
        r"the server's certificate is not trusted (\1). "
        "Set MLFLOW_TRACKING_SERVER_CERT_PATH to the certificate of the authority that signed it",
    ),
    (
        r"Could not find [\w ]*TLS [\w ]+, invalid path: (.*)",
        r"there is no certificate file \1. Correct MLFLOW_TRACKING_SERVER_CERT_PATH, or whatever names it",
    ),
    (
        r"ALERT_(CERTIFICATE_REQUIRED|UNKNOWN_CA|BAD_CERTIFICATE)",
        "the server asks for a client certificate that it trusts. Set MLFLOW_TRACKING_CLIENT_CERT_PATH",
    ),
    (r"WRONG_VERSION_NUMBER|RECORD_LAYER_FAILURE", "the server does not speak TLS. Try http:// in place of https://"),
    (r"SSL\w*Error\(\d+, ['\"](.*?)(?: \(_ssl|['\"]\))", r"the secure connection failed: \1"),
    (r"ProxyError", "the proxy does not pass the request on. Check HTTPS_PROXY, HTTP_PROXY and NO_PROXY"),
    (r"NameResolutionError", "the server's name is not known"),
    (r"too many 429 error|error code 429 !=", "the server limits the rate of requests (HTTP 429)"),
    (r"(?:too many|error code) (5\d\d) (?:error|!=)", r"the server answers with an error (HTTP \1)"),
    (r"error code (40[13]) != 200", r"the server refuses access (HTTP \1). Check the user, the password or the token"),
    (r"Max retries exceeded|timed out", NO_ANSWER),
)


def cause_of(error: Exception, uri: str) -> str:
    """A clause for the user, which holds no password."""
    for pattern, words in _CAUSES:
        if found := re.search(pattern, str(error)):
            return found.expand(words)
    return " ".join(message_without_passwords(str(error), [uri]).split())[:_LONGEST]
