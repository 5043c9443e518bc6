"""serve.py FOLDER: serve its files by name on loopback, under any path, and print the port."""

import sys
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path
from urllib.parse import urlsplit


class ByName(SimpleHTTPRequestHandler):
    def translate_path(self, path: str) -> str:
        return str(Path(sys.argv[1], Path(urlsplit(path).path).name))


with HTTPServer(("127.0.0.1", 0), ByName) as server:
    print(server.server_port)
    server.serve_forever()
