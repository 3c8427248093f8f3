"""What one unit is sent."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Letter:
    """An e-mail with its statement, finished but for the addresses."""

    number: str
    """Of the bill, credit note or transaction; empty for a draft."""
    unit: str
    subject: str
    body: str
    stem: str
    """Of its file names."""
    workbook: bytes
    page: bytes
