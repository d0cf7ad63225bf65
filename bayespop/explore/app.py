"""The workbench's addresses."""

from __future__ import annotations

import io
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from flask import Flask, Response, abort, render_template, request, send_file, send_from_directory
from pydantic import TypeAdapter, ValidationError
from werkzeug.exceptions import HTTPException

from bayespop.errors import InputError
from bayespop.explore import downloads
from bayespop.explore.changes import Change
from bayespop.explore.engine import NeedsRefit
from bayespop.explore.guard import guard
from bayespop.explore.panels import PANELS, Query
from bayespop.explore.panels.state import setting, state
from bayespop.explore.workbench import Workbench
from bayespop.running.cancelling import Cancelled, cancelled_by
from bayespop.spec.section import explain

_STATIC = Path(__file__).with_name("static")
_TYPES = {".js": "text/javascript", ".css": "text/css"}  # Windows' registry may call a script plain text
_CHANGE: TypeAdapter[Change] = TypeAdapter(Change)


def create_app(bench: Workbench, title: str, token: str) -> Flask:
    """The page, its files, the panels' figures, the changes and the downloads."""
    app = Flask(__name__, static_folder=None)
    guard(app, token)
    files = {path.name: path for path in _STATIC.iterdir() if path.suffix in _TYPES}
    modules = [path.stem for path in files.values() if path.suffix == ".js"]
    files["plotly.js"] = _plotly()

    @app.get("/")
    def page() -> str:
        return render_template("workbench.html", name=title, modules=modules)

    @app.get("/static/<name>")
    def static(name: str) -> Response:
        path = files.get(name) or abort(404)
        return send_from_directory(path.parent, path.name, mimetype=_TYPES[path.suffix])

    @app.get("/api/setting")
    def get_setting() -> dict[str, Any]:
        return setting(bench)

    @app.get("/api/state")
    def get_state() -> dict[str, Any]:
        return state(bench)

    @app.post("/api/change")
    def change() -> dict[str, Any]:
        if not request.is_json:
            abort(415, "A change is sent as JSON.")
        bench.apply(_CHANGE.validate_json(request.get_data()))
        return state(bench)

    @app.get("/api/panel/<name>")
    def panel(name: str) -> dict[str, Any]:
        draw = PANELS.get(name) or abort(404)
        with cancelled_by(bench.outdated):
            return draw(bench, Query(**{key: text for key, text in request.args.items() if text and key != "token"}))

    @app.get("/download/<int:scenario>/<what>")
    def download(scenario: int, what: str) -> Response:
        ending, chosen = downloads.ENDINGS.get(what) or abort(404), bench.history.find(scenario)
        content = io.BytesIO(downloads.content(bench, chosen, what))
        name = downloads.stem(chosen) + ending
        return send_file(content, "application/octet-stream", as_attachment=True, download_name=name)

    app.register_error_handler(InputError, lambda error: ({"error": str(error)}, 422))
    app.register_error_handler(ValidationError, lambda error: ({"error": explain(error)}, 422))
    app.register_error_handler(NeedsRefit, lambda error: ({"error": str(error), "needs_refit": True}, 409))
    app.register_error_handler(Cancelled, lambda _: ({"error": "A newer change came.", "cancelled": True}, 409))
    app.register_error_handler(HTTPException, lambda error: ({"error": error.description}, error.code))
    return app


def _plotly() -> Path:
    """plotly.js, from the Python package that ships it. Only the file is needed, so the package is not imported."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("No module named 'plotly'", name="plotly")
    return Path(package.origin).with_name("package_data") / "plotly.min.js"
