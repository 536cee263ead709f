"""What the figures have in common: a page with a title and a note on the inputs."""

import io
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from PIL import Image
from study import Study

RED, BLUE, INK = "#d1495b", "#2e75b6", "#333333"

matplotlib.rcParams.update(
    {
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "text.parse_math": False,
    }
)


def page(study: Study, title: str, panels: int, height: float) -> tuple[Any, list[Any]]:
    figure = Figure(figsize=(11, height), layout="constrained")
    figure.get_layout_engine().set(w_pad=0.08, h_pad=0.08)
    figure.suptitle(title, fontsize=13, fontweight="bold", x=0.01, ha="left")
    figure.supxlabel(study.caveat, fontsize=7.5, color="#666666", x=0.01, ha="left")
    return figure, list(figure.subplots(1, panels, squeeze=False)[0])


def save(study: Study, figure: Any, name: str) -> Path:
    """Writes a PNG with a palette, which is a third of the size."""
    full_color = io.BytesIO()
    figure.savefig(full_color, dpi=120)
    path = study.output / f"{name}.png"
    picture = Image.open(full_color).convert("RGB")
    picture.quantize(method=Image.Quantize.MEDIANCUT).save(path, optimize=True)
    return path
