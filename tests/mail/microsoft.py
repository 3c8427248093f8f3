"""Microsoft's sign-in service and Graph on loopback, as Microsoft's documents describe them."""

import base64
import json
import re
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl

MB = 2**20
DROP = "drop"
"""In place of a reply: read the request, and close the connection."""


def error(status, code="Error", **headers):
    body = {"error": {"code": code, "message": "As planned."}}
    return status, body, {name.replace("_", "-"): value for name, value in headers.items()}


def _encoded(claims):
    return base64.urlsafe_b64encode(json.dumps(claims).encode()).decode().rstrip("=")


class Microsoft(ThreadingHTTPServer):
    def __init__(self, tls):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = self.upload_host = self.token_host = f"https://127.0.0.1:{self.server_port}"
        self.keys = {"tenant": "t", "client_id": "c", "login_url": self.url, "graph_url": self.url}
        self.planned = {}
        """By the end of a path, the next replies to it. None stands for the usual one."""
        self.requests, self.grants, self.sent, self.drafts = [], [], [], {}
        self.token_seconds = 3599

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    @property
    def recipients(self):
        return [to["emailAddress"]["address"] for each in self.sent for to in each["toRecipients"]]

    def answer(self, method, path, headers, body):
        self.requests.append((method, path))
        for end, replies in self.planned.items():
            if path.partition("?")[0].endswith(end) and replies and (reply := replies.pop(0)):
                return reply
        if path.startswith("/t/"):
            return self._sign_in(path, dict(parse_qsl(body.decode())))
        if len(body) > 4 * MB:
            return error(413)
        if path.startswith("/upload"):
            return self._upload(headers, body)
        if headers["Authorization"] != f"Bearer token{len(self.grants)}":
            return error(401, "InvalidAuthenticationToken")
        return self._graph(method, path, json.loads(body or "{}"))

    def _sign_in(self, path, form):
        if path.endswith("openid-configuration"):
            ends = {"authorization": "a", "token": "token", "device_authorization": "devicecode"}
            found = {f"{name}_endpoint": f"{self.token_host}/t/{end}" for name, end in ends.items()}
            return 200, found | {"issuer": f"{self.url}/t/v2.0"}
        if path.endswith("devicecode"):
            self.scope = form["scope"]
            return 200, {
                "user_code": "AB",
                "device_code": "d",
                "interval": 0,
                "message": "Enter AB",
            }
        if form.get("client_secret", "secret") != "secret":
            return 401, {"error": "invalid_client", "error_description": "AADSTS7000215: Bad"}
        scope = form.get("scope") or self.scope
        self.grants.append((form["grant_type"].rpartition(":")[2], scope))
        token = {"access_token": f"token{len(self.grants)}", "expires_in": self.token_seconds}
        if "client_secret" not in form:
            now = int(time.time())
            claims = {
                "iss": f"{self.url}/t/v2.0",
                "sub": "s",
                "aud": "c",
                "iat": now,
                "exp": now + 600,
            }
            token["id_token"] = f"e30.{_encoded(claims)}."
            token |= {"refresh_token": "r", "client_info": _encoded({"uid": "u", "utid": "t"})}
        return 200, token

    def _graph(self, method, path, body):
        step = re.fullmatch(r"/v1.0/(?:me|users/[^/?#]+)/(.*)", path)[1]
        if step == "sendMail":
            self.sent.append(body["message"])
            return 202, None
        if step == "messages":
            self.drafts["a%2Fb%3D"] = body
            return 201, {"id": "a/b="}
        _, name, *action = step.split("/")
        if method == "DELETE":
            del self.drafts[name]
            return 204, None
        if action == ["send"]:
            self.sent.append(self.drafts.pop(name))
            return 202, None
        if action == ["attachments"]:
            self.drafts[name]["attachments"] = [body]
            return 201, {}
        self.item, self.uploaded = body["AttachmentItem"], b""
        if self.item["size"] < 3 * MB:
            return error(400, "ErrorAttachmentSizeShouldNotBeLessThanMinimumSize")
        return 201, {"uploadUrl": f"{self.upload_host}/upload?authtoken=hidden"}

    def _upload(self, headers, body):
        start, size = len(self.uploaded), self.item["size"]
        expected = f"bytes {start}-{start + len(body) - 1}/{size}"
        if headers["Authorization"] or headers["Content-Range"] != expected:
            return error(400, "InvalidStart")
        self.uploaded += body
        if len(self.uploaded) < size:
            return 200, {"nextExpectedRanges": [str(len(self.uploaded))]}
        content = base64.b64encode(self.uploaded).decode()
        self.drafts["a%2Fb%3D"]["attachments"] = [self.item | {"contentBytes": content}]
        return 201, None


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"] or 0))
        reply = self.server.answer(self.command, self.path, self.headers, body)
        if reply == DROP:
            return
        status, content, headers = (*reply, {})[:3]
        if not isinstance(content, bytes):
            content = b"" if content is None else json.dumps(content).encode()
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(content)}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_PUT = do_DELETE = do_POST
