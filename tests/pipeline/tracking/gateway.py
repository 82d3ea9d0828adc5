"""A gateway on loopback, as a company puts in front of its tracking server: it has TLS, and can put requests off."""

import contextlib
import http.client
import http.server
import shutil
import ssl
import subprocess
import threading

import pytest


@contextlib.contextmanager
def gateway(refusal, behind=None, certificate=None):
    """Yields its host and port.

    `refusal` takes a request and gives a status and headers, or None to pass it on to the server `behind`.
    With `certificate` it speaks TLS, and writes its own self-signed certificate to that path.
    """

    class Handler(http.server.BaseHTTPRequestHandler):
        def answer(self):
            sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if refused := refusal(self):
                (status, headers), content = refused, b""
            else:
                with contextlib.closing(http.client.HTTPConnection(behind.removeprefix("http://"))) as server:
                    server.request(self.command, self.path, sent, dict(self.headers))
                    reply = server.getresponse()
                    status, headers, content = reply.status, {}, reply.read()
            self.send_response(status)
            for name, value in (headers | {"Content-Length": len(content)}).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_POST = do_PUT = answer

        def log_message(self, *_): ...

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if certificate:
            server.socket = _tls(certificate).wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def _tls(certificate):
    if shutil.which("openssl") is None:
        pytest.skip("openssl is not installed")
    key = certificate.with_suffix(".key")
    subject = ["-subj", "/CN=gateway", "-addext", "subjectAltName=IP:127.0.0.1"]
    command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", certificate]
    subprocess.run([*command, *subject], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    return context
