"""An e-mail in the form that Microsoft Graph takes."""

import base64
import json
from collections.abc import Sequence
from dataclasses import dataclass
from email.message import EmailMessage
from functools import cached_property
from typing import Any


@dataclass
class Outgoing:
    """A message with one attachment, and how far its draft has come if it needs one."""

    message: EmailMessage
    sender: str
    recipients: Sequence[str]
    draft_url: str | None = None
    upload_url: str | None = None
    uploaded: int = 0
    """In bytes."""

    @cached_property
    def content(self) -> bytes:
        """The attachment's bytes."""
        return bytes(self._part.get_content())

    @cached_property
    def whole(self) -> bytes:
        """The body of one request that sends the message with its attachment."""
        message = self.draft() | {"attachments": [self.attachment()]}
        return json.dumps({"message": message}).encode()

    def draft(self) -> dict[str, Any]:
        """The message without its attachment, addressed only to those who have not had it."""
        text = self.message.get_body(("plain",))
        assert text
        return {
            "subject": str(self.message["Subject"]),
            "from": _address(self.sender),
            "toRecipients": [_address(each) for each in self.recipients],
            "body": {"contentType": "Text", "content": text.get_content()},
        }

    def attachment(self) -> dict[str, Any]:
        """The attachment with its bytes."""
        encoded = base64.b64encode(self.content).decode()
        kind = {"@odata.type": "#microsoft.graph.fileAttachment"}
        return kind | self._description() | {"contentBytes": encoded}

    def upload_session(self) -> dict[str, Any]:
        """The body of the request for somewhere to upload the attachment."""
        item = {"attachmentType": "file", "size": len(self.content)}
        return {"AttachmentItem": item | self._description()}

    @property
    def _part(self) -> Any:
        return next(self.message.iter_attachments())

    def _description(self) -> dict[str, Any]:
        return {"name": self._part.get_filename(), "contentType": self._part.get_content_type()}


def _address(address: str) -> dict[str, Any]:
    return {"emailAddress": {"address": address}}
