"""The server: on loopback only, under a secret path, and deaf to other sites."""

import secrets
import socket
from pathlib import Path

import waitress
from flask import Blueprint, Flask, Response, abort, request
from markupsafe import Markup

from irm.base.errors import InputError
from irm.base.files import MOST_BYTES
from irm.web import review, start
from irm.web.tasks import Answer
from irm.web.workspace import Workspace, asset

_LOOPBACK = "127.0.0.1"
_MOST_REQUEST_BYTES = 2 * MOST_BYTES
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'unsafe-inline'; img-src data:; base-uri 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Server:
    def __init__(self, path: Path, *, port: int = 0, db: str | None = None) -> None:
        self._workspace = Workspace.at(path, db)
        try:
            listener = socket.create_server((_LOOPBACK, port))
        except OSError as error:
            raise InputError(f"--port {port}: {error.strerror}. Choose another, or none.") from None
        port = listener.getsockname()[1]
        # Not in a cookie, which a browser would give to any other program on this machine.
        token = secrets.token_urlsafe(24)
        self.address = f"http://{_LOOPBACK}:{port}/{token}/"
        self._server = waitress.create_server(
            application(self._workspace, token, port),
            sockets=[listener],
            max_request_body_size=_MOST_REQUEST_BYTES,
        )

    def run(self) -> None:
        """Serve until interrupted, and then stop any work in progress."""
        try:
            self._server.run()
        finally:
            self._workspace.tasks.close()


def application(workspace: Workspace, token: str, port: int) -> Flask:
    """The Flask application, which answers only under the token's path and on its own port."""
    app = Flask(__name__, static_folder=None)
    app.config.update(MAX_CONTENT_LENGTH=_MOST_REQUEST_BYTES, MAX_FORM_PARTS=20_000)
    hosts = {f"{name}:{port}" for name in (_LOOPBACK, "localhost")}
    origins = {None, *(f"http://{host}" for host in hosts)}

    @app.before_request
    def guard() -> None:
        given = request.path.split("/")[1]
        if not (
            request.headers.get("Host") in hosts
            and request.headers.get("Origin") in origins
            and secrets.compare_digest(given.encode(), token.encode())
        ):
            abort(403, "Open the address that irm serve printed.")

    @app.after_request
    def protect(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    for routes in (_common(workspace), start.routes(workspace), review.routes(workspace)):
        app.register_blueprint(routes, url_prefix=f"/{token}")
    return app


def _common(workspace: Workspace) -> Blueprint:
    routes = Blueprint("common", __name__)

    @routes.get("/")
    def page() -> str:
        style = workspace.pages.stylesheet() + Markup(asset("static/page.css"))
        return workspace.render(
            "page.html", style=style, has_model=bool(workspace.model), folder=workspace.folder
        )

    @routes.get("/page.js")
    def script() -> Response:
        return Response(asset("static/page.js"), mimetype="text/javascript")

    @routes.get("/tasks/<int:number>")
    def progress(number: int) -> Answer:
        return workspace.tasks.answer(number)

    @routes.post("/tasks/<int:number>/cancel")
    def cancel(number: int) -> Answer:
        workspace.tasks.cancel(number)
        return {}

    return routes
