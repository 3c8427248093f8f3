"""Claims with valuation dates. No table changes, and no stored row.

Imports and settlements keep new documents from here on, and the books have new accounts. The
number makes an earlier release refuse the database, which it would otherwise misread.
"""

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    pass
