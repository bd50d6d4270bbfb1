from typing import Any, NewType

import numpy as np
from numpy.typing import NDArray

from phlin.inputs import Subject

Settings = NewType("Settings", object)
Block = memoryview  # Only its bytes can be read.

# σ, C, p, the ranges of births and deaths, and their bins.
Image = tuple[float, float, float, tuple[float, float], tuple[float, float], tuple[int, int]]
# The births and deaths of many samples, and where each sample's start, and the last one's end.
Joined = tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.int64]]

version: str

def diagram_settings(text: str, /) -> Settings: ...
def image_settings(text: str, /) -> Settings: ...
def read_study(path: str, /) -> str: ...
def diagram(subject: Subject, /) -> tuple[Any, ...]: ...  # as diagrams.Diagram unpacks it
def shapes(
    subject: Subject,
    numbers: NDArray[np.float64],
    degree: int,
    places: NDArray[np.int64],
    noise: float,
    /,
) -> tuple[list[tuple[int, int, Block, Block, str, Block, int, Block, Block]], str]: ...
def choose_image(settings: Settings, pairs: Joined, step: float, /) -> Image: ...
def fill_images(image: Image, pairs: Joined, rows: NDArray[np.float64], /) -> None: ...
