"""The server: on loopback only, under a secret path, and deaf to other sites."""

import io
import secrets
import socket
from pathlib import Path

import waitress
from flask import Blueprint, Flask, Response, abort, request, send_file
from markupsafe import Markup

from irm.base.errors import InputError
from irm.base.files import MOST_BYTES, digest
from irm.web import steps
from irm.web.page import Page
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
    """The Flask application, which answers only on its own port, and under a token's path."""
    app = Flask(__name__, static_folder=None)
    app.config.update(MAX_CONTENT_LENGTH=_MOST_REQUEST_BYTES, MAX_FORM_PARTS=20_000)
    hosts = {f"{name}:{port}" for name in (_LOOPBACK, "localhost")}
    origins = {None, *(f"http://{host}" for host in hosts)}

    @app.before_request
    def guard() -> None:
        given = request.path.split("/")[1]
        is_known = secrets.compare_digest(given.encode(), token.encode())
        if not (
            request.headers.get("Host") in hosts
            and request.headers.get("Origin") in origins
            and (is_known or given in workspace.unit_views)
        ):
            abort(403, "Open the address that irm serve printed.")

    @app.after_request
    def protect(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    app.register_blueprint(_routes(workspace), url_prefix="/<token>")
    return app


def _routes(workspace: Workspace) -> Blueprint:
    routes = Blueprint("page", __name__)

    @routes.get("/")
    def page(token: str) -> Markup:
        style = workspace.pages.stylesheet() + Markup(asset("static/page.css"))
        return workspace.render("page.html", style=style)

    @routes.get("/page.js")
    def script(token: str) -> Response:
        return Response(asset("static/page.js"), mimetype="text/javascript")

    @routes.post("/<action>")
    def act(token: str, action: str) -> Answer:
        view = workspace.unit_views.get(token)
        if action not in (steps.UNIT_ACTIONS if view else steps.ACTIONS):
            abort(403 if action in steps.ACTIONS else 404)
        fields = request.form.to_dict()
        files = [
            (each.filename or "", each.read(MOST_BYTES + 1))
            for each in request.files.getlist("files")
        ]
        # A form that is sent twice has one ticket, and so is acted on once.
        once = fields.get("once") or secrets.token_hex()
        ticket = digest(f"{token} {action} {once}".encode())
        return workspace.tasks.start(
            lambda context: steps.act(action, Page.of(workspace, view, fields, files, context)),
            ticket,
        )

    @routes.get("/tasks/<ticket>")
    def progress(token: str, ticket: str) -> Answer:
        return workspace.tasks.answer(ticket)

    @routes.post("/tasks/<ticket>/cancel")
    def cancel(token: str, ticket: str) -> Answer:
        workspace.tasks.cancel(ticket)
        return {}

    @routes.get("/download/<ticket>")
    def download(token: str, ticket: str) -> Response:
        name, content = workspace.downloads.get(ticket) or abort(404)
        return send_file(io.BytesIO(content), as_attachment=True, download_name=name)

    return routes
