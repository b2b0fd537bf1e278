"""The page's routes. They answer this computer's own browser, on the page's own address, only.

The server holds files and finished runs, and no state of the form: a run carries all of it.
"""

import io
import shutil
import uuid
import zipfile
from pathlib import Path
from typing import Any

import orjson
from flask import Flask, Response, abort, request, send_file, send_from_directory
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from polydecomp.app import settings
from polydecomp.app.drops import kind_of, results_in
from polydecomp.app.form import UPLOADS, Part, Request, Upload, form_of
from polydecomp.app.worker import Job, Workers
from polydecomp.errors import InputError, described
from polydecomp.formats.decoding import limits
from polydecomp.model.experiment import INPUT, RESULT
from polydecomp.model.units import printable
from polydecomp.plotting.view_data import picture

STATIC, VIEW = Path(__file__).parent / "static", Path(__file__).parents[1] / "plotting" / "web"
# Fixed, since the registry of some Windows machines calls a script plain text.
TYPES = {".js": "text/javascript", ".css": "text/css", ".html": "text/html"}
REQUEST_STEPS = ("read", "cut", "export", "check")
ROLES = (*UPLOADS, INPUT, RESULT, "instrument")
FETCHED_SEPARATELY = (
    "views",
    "files",
    "underlays",
)  # parts of a run's state that are fetched by themselves
LONGEST_FORM = 1_000_000  # bytes
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Uploads:
    """The files of all tabs, by keys that only their tab knows."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.known = folder, dict[str, Upload]()

    def add(self, upload: Upload, kind: str | None = None) -> dict[str, str]:
        self.known[key := uuid.uuid4().hex] = upload
        return {"key": key, "name": upload.name, "kind": kind or kind_of(Path(upload.path))}

    def receive(self, name: str, stream: Any) -> dict[str, str]:
        """In a folder of its own, under its own name as far as that is safe."""
        name = printable(name).replace("\\", "/").rpartition("/")[2].lstrip(".") or "file"
        (folder := self.folder / uuid.uuid4().hex).mkdir()
        path = folder / "".join("_" if letter in '<>:"|?*' else letter for letter in name)[-100:]
        with path.open("wb") as target:
            shutil.copyfileobj(stream, target)
        return self.add(Upload(path.name, str(path)))

    def part(self, given: Any) -> Part:
        """Fields, and for each role a list of keys."""
        files = given.get("files", {}) if isinstance(given, dict) else None
        if not isinstance(files, dict) or not all(isinstance(own, list) for own in files.values()):
            abort(400, "this is no request of the page")
        held = {role: [self[key] for key in files[role]] for role in ROLES if files.get(role)}
        return Part(given.get("fields") or {}, held)

    def __getitem__(self, key: object) -> Upload:
        if not isinstance(key, str) or key not in self.known:
            abort(
                410,
                "the files of this tab are gone, as polydecomp was started anew; drop them again",
            )
        return self.known[key]


def create_app(workers: Workers, folder: Path, given: dict[str, Upload]) -> Flask:
    """`folder` takes the uploads, and `given` holds the files that were named at the start."""
    app, uploads = Flask(__name__, static_folder=None), Uploads(folder)
    app.config["MAX_CONTENT_LENGTH"] = limits.MAX_BYTES
    app.before_request(_refuse_strangers)
    first = [uploads.add(u, "image" if role == "image" else None) for role, u in given.items()]

    @app.after_request
    def harden(response: Response) -> Response:
        response.headers.update(HEADERS)
        return response

    @app.errorhandler(HTTPException)
    def explain(error: HTTPException) -> tuple[dict[str, Any], int]:
        too_large = f"the file has more than {limits.MAX_BYTES:,} bytes, the most that is read"
        text = too_large if isinstance(error, RequestEntityTooLarge) else error.description
        return {"error": text}, error.code or 500

    @app.get("/", defaults={"place": "static", "name": "index.html"})
    @app.get("/<any(static, view):place>/<name>")
    def asset(place: str, name: str) -> Response:
        kind = TYPES.get(Path(name).suffix, "application/octet-stream")
        return send_from_directory(STATIC if place == "static" else VIEW, name, mimetype=kind)

    @app.get("/api/start")
    def start_files() -> dict[str, Any]:
        return {"files": first}

    @app.post("/api/files")
    def upload() -> dict[str, Any]:
        stream = request.stream  # first, since that is what refuses a file over the limit
        found = uploads.receive(request.args.get("name", ""), stream)
        path = Path(uploads[found["key"]].path)
        if results := results_in(path):
            return {"files": [uploads.receive(n, io.BytesIO(data)) for n, data in results.items()]}
        try:
            form = {"form": form_of(path)} if found["kind"] == "experiment" else {}
        except InputError as error:
            abort(400, described(error).replace(str(path), path.name))
        return {"files": [found | form]}

    @app.post("/api/sample")
    def sample() -> dict[str, Any]:
        return {"files": [uploads.add(Upload("slide.geojson", str(STATIC / "slide.geojson")))]}

    @app.put("/api/laser")
    def remember() -> dict[str, Any]:
        settings.remember(_body())
        return {}

    @app.post("/api/tabs/<tab>/runs")
    def start(tab: str) -> dict[str, str]:
        body = _body()
        if body.get("step") not in REQUEST_STEPS or not isinstance(
            slides := body.get("slides"), list
        ):
            abort(400, "this is no request of the page")
        asked = Request(body["step"], uploads.part(body), list(map(uploads.part, slides)))
        return {"run": workers.start(tab, asked)}

    @app.delete("/api/tabs/<tab>/runs")
    def cancel(tab: str) -> dict[str, Any]:
        workers.cancel(tab)
        return {}

    _add_run_routes(app, workers)
    return app


def _add_run_routes(app: Flask, workers: Workers) -> None:
    def run_of(key: str) -> Job:
        if (run := workers.runs.get(key)) is None:
            abort(409, "this run is no longer held; change any field, or reload the page")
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
        name, data = next(iter(files.items()))
        if len(files) > 1:
            name, data = f"{state['stem']}{'' if kind == 'all' else '.' + kind}.zip", _zipped(files)
        return send_file(io.BytesIO(data), "application/octet-stream", True, name)


def _zipped(files: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _body() -> dict[str, Any]:
    if (request.content_length or 0) > LONGEST_FORM or not isinstance(
        body := request.get_json(), dict
    ):
        abort(400, "this is no request of the page")
    return body


def _refuse_strangers() -> None:
    """Another site may point its own name at this computer, or send a request from its page."""
    port = request.environ["SERVER_PORT"]
    if request.headers.get("Host") not in (f"127.0.0.1:{port}", f"localhost:{port}"):
        abort(403, "this page answers on 127.0.0.1 only")
    origin, own = request.headers.get("Origin"), f"http://{request.headers['Host']}"
    if origin != own and (origin is not None or request.method not in ("GET", "HEAD")):
        abort(403, "this server answers its own page only")
