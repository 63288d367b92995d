"""A loopback server that stands in for the download hosts."""

import contextlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@contextlib.contextmanager
def mirror(files, cut_off=()):
    """Serve `files` by path, cut short as often as `cut_off` says. Yields the address and the paths asked for."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(path := self.path[1:])
            cut = asked.count(path) <= dict(cut_off).get(path, 0)
            content = files.get(path, b"")
            self.send_response(200 if path in files else 404)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content[: len(content) // 2] if cut else content)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", asked
        finally:
            server.shutdown()


def san_francisco(folder):
    """The published files, by their paths at the origin."""
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.glob("*/075-*")}
