"""What phlin's readers make of files, through the test program dump_input."""

import io
import json
import subprocess
from pathlib import Path

import numpy as np

from harness import TIMEOUT
from program import BUILD

TYPES = ["?", "u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8"]


def dump(kind, *paths, **options):
    """One dictionary for each Path; a string among them is an option for those after it."""
    words = [f"{key}={value}" for key, value in options.items()]
    run = subprocess.run(
        [BUILD / "tests" / "dump_input", kind, *words, *paths], capture_output=True, timeout=TIMEOUT
    )
    assert (run.returncode, run.stderr) == (0, b"")
    output = io.BytesIO(run.stdout)
    results = []
    for _ in (path for path in paths if isinstance(path, Path)):
        result = json.loads(output.readline())
        if "dtype" in result:
            size = np.prod(result["shape"]) * np.dtype(result["dtype"]).itemsize
            values = np.frombuffer(output.read(size), result["dtype"])
            result["values"] = values.reshape(result["shape"])
        results.append(result)
    return results


def read(kind, path, **options):
    (result,) = dump(kind, path, **options)
    assert "error" not in result, result["error"]
    return result


def read_frames(path, **options):
    frames = read("points", path, **options)["frames"]
    for frame in frames:
        assert "error" not in frame, frame["error"]
        frame["points"] = np.reshape(frame["points"], (-1, frame["dimension"]))
        frame["cell"] = np.reshape(frame["cell"], (-1, 3))
    return frames


def read_frame(path, **options):
    (frame,) = read_frames(path, **options)
    return frame


def assert_same(actual, expected):
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_array_equal(actual, expected)


def assert_volume(path, expected, tile=5, **options):
    """Compares the volume read whole, and put together from blocks."""
    whole, tiled = dump("volume", path, f"tile={tile}", path, **options)
    for volume in (whole, tiled):
        assert "error" not in volume, volume["error"]
        assert_same(volume["values"], expected)
    return whole


def assert_refused(kind, path, *words, **options):
    (result,) = dump(kind, path, **options)
    messages = [part["error"] for part in (result, *result.get("frames", [])) if "error" in part]
    assert messages, "the file was read"
    assert messages[0].startswith(f"{path}: ")
    for word in words:
        assert word in messages[0].removeprefix(str(path))


def line_for(path, name):
    """The Python that converts a file, from an error that names its format."""
    (result,) = dump("volume" if path.is_dir() else "content", path)
    cause, line = result["error"].removeprefix(str(path)).split("convert it in Python: ")
    assert name in cause
    return line


def write(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def noise(shape, dtype=np.uint8):
    """Seeded values that fill the type's range."""
    random = np.random.default_rng(0)
    dtype = np.dtype(dtype)
    if dtype.kind == "f":
        return random.normal(size=shape).astype(dtype)
    if dtype.kind == "b":
        return random.random(shape) < 0.5
    return np.frombuffer(random.bytes(np.prod(shape) * dtype.itemsize), dtype).reshape(shape).copy()


def grey(colour):
    """The documented rule, for integer samples along the last axis."""
    return (colour[..., :3].astype(np.int64) @ [19595, 38470, 7471] + 32768) >> 16
