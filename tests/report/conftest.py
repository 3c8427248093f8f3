import io

import pytest
from PIL import Image

from tests.helpers import HEADER, Project, register

AWKWARD = [
    "=1+1",
    "<b>R&D",
    "A/B",
    "A:B",
    "CON",
    "東京",
    "$x_1$ and $y^",
    "#N/A",
    "Long " * 60 + "1",
    "Long " * 60 + "2",
]


@pytest.fixture(scope="session")
def awkward(irm_, tmp_path_factory):
    """The output of a model in which every name could be taken for something else."""
    project, script = (
        Project(tmp_path_factory.mktemp("awkward")),
        "</title><script>alert(1)</script>",
    )
    rows = register(rates=dict.fromkeys(AWKWARD, 3))
    rows = [
        (d, unit.replace("#N/A", "Unknown"), {"Fire": script, "Theft": "=2+2 $a^$ 火事"}[kind], x)
        for d, unit, kind, x in rows
    ]
    Image.new("RGB", (900, 200), "teal").save(logo := io.BytesIO(), "JPEG")
    model = project.model(
        name=script,
        year=2025,
        mappings={"units": {"Unknown": "#N/A"}},  # in a table it would be refused as an error
        losses=project.losses(rows, HEADER),
        mitigations=[
            {"name": "@Link CON with 東京", "unit": ["CON", "東京"], "frequency_factor": 0.5}
        ],
        billing={
            "blend": {"xray": 0.4, "capital": 0.6},
            "overhead": 1e12,
            "adjustments": [{"unit": "CON", "amount": 5, "reason": "Moved from 東京\a"}],
        },
        report={
            "firm": "-Smith & <Co>",
            "colour": "#ffdd00",
            "logo": project.write("logo.jpg", logo.getvalue()),
        },
    )
    irm_("run", model, "--out", project.folder / "out")
    irm_("journal", 1, "--out", project.folder / "out", "--db", project.folder / "irm.db")
    return project.folder / "out"
