"""A firm's name, logo, colour and templates."""

import io
from collections.abc import Mapping
from dataclasses import dataclass, field

from irm.base.errors import InputError, Problems
from irm.base.files import Files, decode
from irm.model.billing import ReportKeys

TEMPLATES = ("page.html", "blocks.html", "style.css")
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#555555", "#f0e442")
"""Okabe and Ito's colours, which colour-blind readers can tell apart."""
RISE, FALL, LEVEL = PALETTE[5], PALETTE[0], PALETTE[6]
_LOGO_PIXELS = (720, 144)


@dataclass(frozen=True)
class Look:
    firm: str = ""
    colour: str = ReportKeys.model_fields["colour"].default
    logo: bytes | None = None
    """PNG, small enough to stand in a thousand statements."""
    templates: Mapping[str, str] = field(default_factory=dict)

    @property
    def ink(self) -> str:
        """The colour, darkened until it reads on white and white reads on it."""
        parts = [int(self.colour[n : n + 2], 16) for n in (1, 3, 5)]
        while sum(w * (x / 255) ** 2.2 for w, x in zip((0.2126, 0.7152, 0.0722), parts)) > 0.18:
            parts = [int(0.9 * x) for x in parts]
        return "#" + bytes(parts).hex()


def read_look(keys: ReportKeys, files: Files) -> Look:
    problems, logo, templates = Problems(), None, {}
    with problems.gather("report.logo"):
        logo = _logo(files.read(keys.logo), keys.logo) if keys.logo else None
    with problems.gather("report.templates"):
        for path in files.names(f"{keys.templates.rstrip('/')}/*") if keys.templates else ():
            if (name := path.rpartition("/")[2]) in TEMPLATES:
                templates[name] = decode(files.read(path), path)[0]
        if keys.templates and not templates:
            raise InputError(f"the folder holds none of {', '.join(TEMPLATES)}. Add one.")
    problems.raise_any()
    return Look(keys.firm or "", keys.colour, logo, templates)


def _logo(content: bytes, name: str) -> bytes:
    from PIL import Image

    try:
        image = Image.open(io.BytesIO(content), formats=("PNG", "JPEG")).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise InputError(f"{name} is not a PNG or JPEG picture. Save it as one.") from None
    image.thumbnail(_LOGO_PIXELS)
    image.save(small := io.BytesIO(), "PNG")
    return small.getvalue()
