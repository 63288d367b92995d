"""What stands beside a shared server, on loopback: proxies, and an OpenID Connect provider."""

import base64
import contextlib
import json
import os
import re
import shutil
import socket
import socketserver
import subprocess
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest
from joserfc import jwt
from joserfc.jwk import RSAKey

from tests.browser.driver import answers_at, free_port
from tests.support import snippet


@contextlib.contextmanager
def _serving(server):
    server.daemon_threads = True
    with server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()


def proxy(port, strips_cookies=False):
    """It adds no header that would give it away. Cookies are stripped where the page reads them: the WebSocket."""

    def pump(source, sink):
        with contextlib.suppress(OSError):
            while block := source.recv(1 << 16):
                if strips_cookies and block.startswith(b"GET /_stcore/stream"):
                    block = re.sub(rb"(?i)\r\ncookie: [^\r]*", b"", block)
                sink.sendall(block)
            sink.shutdown(socket.SHUT_WR)

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)) as upstream:
                threading.Thread(target=pump, args=(self.request, upstream), daemon=True).start()
                pump(upstream, self.request)

    return _serving(socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler))


@contextlib.contextmanager
def nginx(port, folder, login):
    """The real one, set up by the manual's recipe."""
    program = os.environ.get("LATENT_ATLAS_NGINX") or shutil.which("nginx")
    if not program:
        pytest.skip("needs nginx on the PATH, or in LATENT_ATLAS_NGINX")
    (folder / "atlas.htpasswd").write_text("{username}:{{PLAIN}}{password}\n".format(**login))
    recipe = snippet("serving.md", "proxy_pass", {"/etc/nginx": folder, "8501": port})
    buffers = "".join(f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "scgi", "uwsgi"))
    address = f"127.0.0.1:{free_port()}"
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; events {}"
        f"http {{ access_log off; {buffers} server {{ listen {address}; {recipe} }} }}"
    )
    with subprocess.Popen([program, "-p", folder, "-c", "nginx.conf"]) as process:
        try:
            assert answers_at(f"http://{address}", process, 401), "nginx did not start, or asks for no password"
            yield f"http://{address}"
        finally:
            process.kill()


def provider():
    """It vouches for whichever address is typed into its form, as verified unless that begins "unverified"."""
    key = RSAKey.generate_key(2048, {"kid": "only"})

    class Handler(BaseHTTPRequestHandler):
        def answer(self, body="", kind="application/json", status=200, **headers):
            self.send_response(status)
            for name, value in {"Content-Type": kind, **headers}.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

        def do_GET(self):
            issuer = f"http://{self.headers['Host']}"
            if self.path.startswith("/authorize"):
                self.answer('<form method="post"><input name="email" aria-label="Address"></form>', "text/html")
            elif self.path == "/keys":
                self.answer({"keys": [key.as_dict(private=False)]})
            else:
                ends = {"authorization_endpoint": "authorize", "token_endpoint": "token", "jwks_uri": "keys"}
                self.answer({"issuer": issuer} | {name: f"{issuer}/{end}" for name, end in ends.items()})

        def do_POST(self):
            form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
            if self.path == "/token":
                claims = json.loads(base64.b16decode(form["code"]))
                token = jwt.encode({"alg": "RS256", "kid": "only"}, claims, key)
                self.answer({"access_token": "unused", "token_type": "Bearer", "id_token": token})
                return
            asked, now = dict(parse_qsl(urlsplit(self.path).query)), int(time.time())
            claims = {"iss": f"http://{self.headers['Host']}", "aud": asked["client_id"], "nonce": asked["nonce"]}
            claims |= {"iat": now, "exp": now + 3600, "sub": form["email"], "email": form["email"]}
            claims["email_verified"] = not form["email"].startswith("unverified")
            back = urlencode({"code": base64.b16encode(json.dumps(claims).encode()), "state": asked["state"]})
            self.answer(status=302, Location=f"{asked['redirect_uri']}?{back}")

        def log_message(self, *_):
            pass

    return _serving(ThreadingHTTPServer(("127.0.0.1", 0), Handler))
