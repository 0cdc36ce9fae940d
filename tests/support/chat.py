"""A mock chat service on loopback, which takes Apprise's plain JSON."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from stack.server import HOST

SECRET = "s3cret-t0ken"


class Chat:
    def __init__(self):
        self.posts, self.times = [], []  # Those that it took; and when each request came.
        self.answer = lambda post: (200, {})
        chat = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                post = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                chat.times.append(time.monotonic())
                status, headers = chat.answer(post)
                if status == 200:
                    chat.posts.append(post)
                self.send_response(status)
                for name, value in (headers | {"Content-Length": "0"}).items():
                    self.send_header(name, value)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer((HOST, 0), Handler)
        self.address = f"{HOST}:{self._server.server_port}"
        self.url = f"json://{self.address}/{SECRET}"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    @property
    def text(self):
        return "\n".join(post.get("message") or post["text"] for post in self.posts)

    def close(self):
        self._server.shutdown()
        self._server.server_close()
