"""A real SMTP server on loopback."""

import email
import email.policy
import ssl
from contextlib import contextmanager
from pathlib import Path

import trustme
from aiosmtpd.controller import Controller

from tests import services


def parsed(content):
    return email.message_from_bytes(content, policy=email.policy.default)


class Office:
    def __init__(self, refused):
        self.refused = refused
        self.received = []

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refused:
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.received += [(address, parsed(envelope.content)) for address in envelope.rcpt_tos]
        return "250 OK"


@contextmanager
def office(model, refused=()):
    """Yield the mail received. `mail.toml` is written as the model, pointed at this server."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path("ca.pem")
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    port = services.free_port()
    keys = f'[mail]\nhost = "127.0.0.1"\nport = {port}\nca_file = "ca.pem"'
    Path("mail.toml").write_text(Path(model).read_text().replace("[mail]", keys))
    handler = Office(refused)
    server = Controller(handler, "127.0.0.1", port, tls_context=context, require_starttls=True)
    server.start()
    try:
        yield handler.received
    finally:
        server.stop()
