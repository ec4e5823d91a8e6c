"""A loopback server that mimics the archives, faults included."""

import gzip
import io
import os
import socket
import tarfile
import threading
import tomllib
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote, unquote

import tomli_w

from l1bio.downloads import transfers
from l1bio.downloads.locations import built_in_table

WEB_PAGE = b"<!DOCTYPE html>\n<html><body>Please sign in</body></html>"


class Archive(ThreadingHTTPServer):
    """Serves `files` by path. Each request of a path first uses up one of its `faults`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files, self.faults, self.requests = {}, {}, []
        self.closing = threading.Event()

    def server_bind(self):
        # The base class would look up the machine's name.
        self.socket.bind(self.server_address)
        self.server_address = self.socket.getsockname()
        self.server_port = self.server_address[1]

    def write_table(self, path, **sources):
        """Write a table that moves every server here."""
        names = tomllib.loads(built_in_table())["servers"]
        servers = {name: f"{self.url}/{name}" for name in names}
        path.write_text(tomli_w.dumps({"servers": servers, "sources": sources}))
        return path

    def content(self, path):
        if not path.endswith("/"):
            return self.files.get(path)
        names = [name.removeprefix(path) for name in self.files if name.startswith(path)]
        links = "".join(f'<a href="{quote(name)}">{name[:9]}..&gt;</a>\n' for name in names)
        page = f'<html><a href="?C=N;O=D">Name</a><a href="../">Parent</a>\n{links}</html>'
        return page.encode() if names else None


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path = unquote(self.path)
        self.server.requests.append(path)
        faults, body = self.server.faults.get(path), self.server.content(path)
        fault = faults.pop(0) if faults else None
        body = fault if isinstance(fault, bytes) else body
        if fault == "silence":
            self.server.closing.wait(5)
        elif isinstance(fault, int) or body is None:
            self.send_error(fault or 404)
        elif fault != "hang up":
            self.send_response(200)
            if fault != "cut unannounced":
                self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(
                body[: len(body) // 2] if fault in ("cut", "cut unannounced") else body
            )

    def log_message(self, *_):
        pass


@contextmanager
def serving(monkeypatch):
    """Run an archive, and make any other connection fail before it is attempted."""
    archive = Archive()
    resolve, connect = socket.getaddrinfo, socket.socket.connect

    def require_archive(address):
        assert tuple(address[:2]) == archive.server_address, f"a test tried to reach {address}"

    def guarded_resolve(*arguments, **options):
        require_archive(arguments)
        return resolve(*arguments, **options)

    def guarded_connect(self, address):
        require_archive(address)
        return connect(self, address)

    monkeypatch.setattr(socket, "getaddrinfo", guarded_resolve)
    monkeypatch.setattr(socket.socket, "connect", guarded_connect)
    monkeypatch.setattr(transfers, "_FIRST_PAUSE", 0.0)
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("no_proxy", "*")
    threading.Thread(target=archive.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield archive
    finally:
        archive.closing.set()
        archive.shutdown()
        archive.server_close()


def bundle(files):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as tar:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
    return gzip.compress(packed.getvalue(), 1)
