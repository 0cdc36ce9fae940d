"""A mock of SkyPortal on loopback. What is posted to it must fit the models of SkyPortal's own client."""

import json
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from urllib.parse import unquote, urlsplit

from skyportal_py.photometry import PhotometryPost
from skyportal_py.sources import SourcePost


class SkyPortal:
    token = "a-secret-token"

    def __init__(self, url):
        self.url, self.sources, self.points, self.annotations = url, {}, {}, []
        self.environment = {"PCAD_SKYPORTAL_URL": url, "PCAD_SKYPORTAL_TOKEN": self.token}
        self.environment["PCAD_SKYPORTAL_INSTRUMENT_ID"] = "1"

    def answer(self, method, path, body):
        """Raises KeyError for what it does not have."""
        match method, *path:
            case "GET", "instrument", "1":
                return {"id": 1, "name": "ZTF", "filters": ["ztfg", "ztfr"]}
            case "GET", "sources", name:
                return self.sources[name]
            case "POST", "sources":
                source = SourcePost(**body)
                self.sources[source.id] = {"id": source.id, "ra": source.ra, "dec": source.dec}
                return {"id": source.id}
            case "PUT", "photometry":
                posted = PhotometryPost(**body)
                for mjd, band, flux in zip(posted.mjd, posted.filter, posted.flux, strict=True):
                    self.points[self.sources[posted.obj_id]["id"], mjd, band] = flux
                return {"ids": []}
            case "GET", "sources", name, "annotations":
                return [annotation for annotation in self.annotations if annotation["obj_id"] == name]
            case "POST", "sources", name, "annotations":
                self.annotations.append({"id": len(self.annotations), "obj_id": name} | body)
                return {"annotation_id": len(self.annotations) - 1}
            case "PUT", "sources", _, "annotations", number:
                return self.annotations[int(number)].update(body)
        raise KeyError(path)


class _Handler(BaseHTTPRequestHandler):
    def _respond(self):
        portal, given = self.server.portal, self.headers["Authorization"]
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"] or 0)) or "{}")
        path = [unquote(part) for part in urlsplit(self.path).path.split("/")[2:]]
        status, answer = 401, {"status": "error", "message": f"Credentials malformed: {given}"}
        if given == f"token {portal.token}":
            try:
                status, answer = 200, {"status": "success", "data": portal.answer(self.command, path, body)}
            except KeyError:
                status, answer = 400, {"status": "error", "message": "Not found"}
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())

    do_GET = do_POST = do_PUT = _respond

    def log_message(self, *_):
        pass


@contextmanager
def mock_skyportal():
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.portal = SkyPortal(f"http://127.0.0.1:{server.server_port}")
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server.portal
        server.shutdown()
