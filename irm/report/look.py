"""A firm's name, logo, colour and templates."""

import io
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from irm.base.errors import InputError, Problems
from irm.base.files import Files, decode
from irm.base.kinds import DEFAULT_COLOUR

if TYPE_CHECKING:
    from irm.model.billing import ReportKeys

TEMPLATES = ("page.html", "blocks.html", "style.css")
_LOGO_PIXELS = (720, 144)
_BRIGHTEST_INK = 0.18  # in luminance


@dataclass(frozen=True)
class Look:
    """The firm's name, colour, logo and templates, as its reports carry them."""

    firm: str = ""
    colour: str = DEFAULT_COLOUR
    logo: bytes | None = None
    """PNG, small enough to stand in a thousand statements."""
    templates: Mapping[str, str] = field(default_factory=dict)

    @property
    def ink(self) -> str:
        """The colour, darkened until it reads on white and white reads on it."""
        channels = bytes.fromhex(self.colour.removeprefix("#"))
        while _luminance(channels) > _BRIGHTEST_INK:
            channels = bytes(int(0.9 * channel) for channel in channels)
        return "#" + channels.hex()


def _luminance(channels: bytes) -> float:
    red, green, blue = (math.pow(channel / 255, 2.2) for channel in channels)
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue


def read_look(settings: "ReportKeys", files: Files) -> Look:
    """Read the logo and the templates that a model's [report] names."""
    problems = Problems()
    logo = None
    if settings.logo:
        with problems.at("report.logo"):
            logo = _logo(files.read(settings.logo), settings.logo)
    templates = {}
    if settings.templates:
        with problems.at("report.templates"):
            templates = _templates(settings.templates, files)
    problems.raise_any()
    return Look(firm=settings.firm or "", colour=settings.colour, logo=logo, templates=templates)


def _templates(folder: str, files: Files) -> dict[str, str]:
    templates = {}
    for path in files.names(f"{folder.rstrip('/')}/*"):
        name = path.rpartition("/")[2]
        if name in TEMPLATES:
            templates[name] = decode(files.read(path), path)[0]
    if not templates:
        raise InputError(f"the folder holds none of {', '.join(TEMPLATES)}. Add one.")
    return templates


def _logo(content: bytes, name: str) -> bytes:
    from PIL import Image

    try:
        image = Image.open(io.BytesIO(content), formats=("PNG", "JPEG")).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise InputError(f"{name} is not a PNG or JPEG picture. Save it as one.") from None
    image.thumbnail(_LOGO_PIXELS)
    small = io.BytesIO()
    image.save(small, "PNG")
    return small.getvalue()
