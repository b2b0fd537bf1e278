"""The page's routes. They answer this computer's own browser, on the page's own address, only.

The server holds files and finished runs, and no state of the form: a run carries all of it.
"""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import orjson
from flask import Flask, Response, abort, request, send_file, send_from_directory
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from polydecomp.app import settings
from polydecomp.app.archives import zipped
from polydecomp.app.form import ROLES, Dropped, Part, Request, Upload
from polydecomp.app.uploads import Uploads
from polydecomp.app.worker import Job, Workers
from polydecomp.errors import InputError
from polydecomp.formats.decoding import limits
from polydecomp.plotting.view_data import picture

PACKAGE = Path(__file__).parents[1]
STATIC = PACKAGE / "app" / "static"
# Fixed, since the registry of some Windows machines calls a script plain text.
TYPES = {".js": "text/javascript", ".css": "text/css", ".html": "text/html"}
REQUEST_STEPS = ("read", "drop", "cut", "export", "check")
FETCHED_SEPARATELY = ("views", "files", "underlays", "images")  # parts of a run's state
NO_REQUEST = "this is no request of the page"
LONGEST_FORM = 1_000_000  # bytes
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class _Reader:
    """Makes a request of what the page sent, and lists the files that the server lacks."""

    def __init__(self, uploads: Uploads) -> None:
        self.uploads, self.missing = uploads, dict[str, dict[str, str]]()

    def request(self, body: dict[str, Any]) -> Request:
        if body.get("step") not in REQUEST_STEPS:
            abort(400, NO_REQUEST)
        try:
            slides = list(map(self._part, body["slides"]))
            dropped = tuple(map(self._dropped, body.get("dropped", ())))
            return Request(
                body["step"], self._part(body), slides, dropped, int(body.get("shown", 0))
            )
        except (AttributeError, KeyError, TypeError, ValueError):
            abort(400, NO_REQUEST)

    def _part(self, given: dict[str, Any]) -> Part:
        files = given.get("files", {})
        held = {role: list(map(self._upload, files[role])) for role in ROLES if files.get(role)}
        return Part(dict(given.get("fields", {})), held, given.get("choices"))

    def _dropped(self, given: dict[str, Any]) -> Dropped:
        said = given.get("role") or "", given.get("slide"), bool(given.get("isForced"))
        return Dropped(self._upload(given), *said, is_new=not given.get("hasWaited"))

    def _upload(self, given: dict[str, Any]) -> Upload:
        key, name = str(given["key"]), str(given["name"])
        if (found := self.uploads.find(key, name)) is None:
            self.missing[key] = (found := Upload(name, "", key)).stated
        return found


def create_app(workers: Workers, folder: Path, named: Mapping[str, Path]) -> Flask:
    """`folder` takes the uploads, and `named` has the files of the command line by their role."""
    app, uploads = Flask(__name__, static_folder=None), Uploads(folder)
    app.config["MAX_CONTENT_LENGTH"] = limits.MAX_BYTES
    app.before_request(_refuse_strangers)
    first = [Dropped(uploads.add(path), role).stated for role, path in named.items()]
    sample = uploads.add(STATIC / "slide.geojson")

    @app.after_request
    def harden(response: Response) -> Response:
        response.headers.update(HEADERS)
        return response

    @app.errorhandler(HTTPException)
    def explain(error: HTTPException) -> tuple[dict[str, Any], int]:
        too_large = f"the file has more than {limits.MAX_BYTES:,} bytes, the most that is read"
        text = too_large if isinstance(error, RequestEntityTooLarge) else error.description
        return {"error": text}, error.code or 500

    @app.get("/", defaults={"place": "app/static", "name": "index.html"})
    @app.get("/app/static/<name>", defaults={"place": "app/static"})
    @app.get("/plotting/web/<name>", defaults={"place": "plotting/web"})
    def asset(place: str, name: str) -> Response:
        kind = TYPES.get(Path(name).suffix, "application/octet-stream")
        return send_from_directory(PACKAGE / place, name, mimetype=kind)

    @app.get("/api/start")
    def start_files() -> dict[str, Any]:
        return {"named": first, "sample": [sample.stated]}

    @app.post("/api/files")
    def upload() -> dict[str, Any]:
        stream = request.stream  # first, since that is what refuses a file over the limit
        return {
            "files": [each.stated for each in uploads.receive(request.args.get("name", ""), stream)]
        }

    @app.put("/api/laser")
    def remember() -> dict[str, Any]:
        settings.remember(_body())
        return {}

    @app.post("/api/tabs/<tab>/runs")
    def start(tab: str) -> tuple[dict[str, Any], int]:
        asked = (reader := _Reader(uploads)).request(_body())
        if reader.missing:
            gone = "polydecomp was started anew, and no longer has the files of this tab"
            return {"error": gone, "missing": list(reader.missing.values())}, 410
        return {"run": workers.start(tab, asked)}, 200

    @app.delete("/api/tabs/<tab>/runs")
    def cancel(tab: str) -> dict[str, Any]:
        workers.cancel(tab)
        return {}

    _add_run_routes(app, workers)
    return app


def _add_run_routes(app: Flask, workers: Workers) -> None:
    def run_of(key: str) -> Job:
        if (run := workers.runs.get(key)) is None:
            abort(409, "this run is no longer held")
        return run

    @app.get("/api/runs/<key>")
    def news(key: str) -> dict[str, Any]:
        state = run_of(key).state
        small = {name: value for name, value in state.items() if name not in FETCHED_SEPARATELY}
        return small | {"hasViews": "views" in state}

    @app.get("/api/runs/<key>/views")
    def views(key: str) -> Response:
        return Response(orjson.dumps(run_of(key).state.get("views")), mimetype="application/json")

    @app.get("/api/runs/<key>/picture")
    def detail(key: str) -> dict[str, Any]:
        """The tissue within a box, as sharp as the image is."""
        underlays, at = run_of(key).state.get("underlays", {}), request.args.get("slide", 0, int)
        image, scale, image_scale = underlays.get(at) or abort(404, "no image")
        try:
            left, top, right, bottom = map(float, request.args.get("box", "").split(","))
            return picture(image, (left, top, right, bottom), scale, image_scale)
        except (InputError, ValueError) as error:
            abort(404, str(error))

    @app.get("/api/runs/<key>/files/<kind>")
    def download(key: str, kind: str) -> Response:
        state = run_of(key).state
        by_kind = state.get("files", {})
        chosen = by_kind.values() if kind == "all" else [by_kind.get(kind, {})]
        if not (files := {name: data for own in chosen for name, data in own.items()}):
            abort(404, "this run has no such file")
        if kind == "all":
            files |= {name: Path(path).read_bytes() for name, path in state["images"].items()}
        name, data = next(iter(files.items()))
        if len(files) > 1:
            name, data = f"{state['stem']}{'' if kind == 'all' else '.' + kind}.zip", zipped(files)
        return send_file(io.BytesIO(data), "application/octet-stream", True, name)


def _body() -> dict[str, Any]:
    is_too_long = (request.content_length or 0) > LONGEST_FORM
    if is_too_long or not isinstance(body := request.get_json(), dict):
        abort(400, NO_REQUEST)
    return body


def _refuse_strangers() -> None:
    """Another site may point its own name at this computer, or send a request from its page."""
    port = request.environ["SERVER_PORT"]
    if request.headers.get("Host") not in (f"127.0.0.1:{port}", f"localhost:{port}"):
        abort(403, "this page answers on 127.0.0.1 only")
    origin, own = request.headers.get("Origin"), f"http://{request.headers['Host']}"
    if origin != own and (origin is not None or request.method not in ("GET", "HEAD")):
        abort(403, "this server answers its own page only")
