"""A model as a zip of JSON and its arrays' bytes. Loading one runs no code.

An npz file is slow to load: a plant's model has hundreds of small arrays.
"""

import io
import json
import math
import zipfile
import zlib

import numpy as np
import pyarrow as pa

from heliowatch.domain.learning import Model
from heliowatch.util.errors import newer_format

MODEL_FORMAT = 1
_HEADER, _ARRAYS = "model.json", "arrays.zst"


def encode(model: Model) -> bytes:
    """The same bytes for the same model."""
    arrays = {key: np.asarray(array) for key, array in model.arrays.items()}
    if any(array.dtype.kind in "OV" for array in arrays.values()):
        raise TypeError("a model's arrays can hold only numbers")
    numbers = b"".join(array.tobytes() for array in arrays.values())
    header = {
        "format": MODEL_FORMAT,
        "features": list(model.features),
        "inverters": list(model.inverters),
        "settings": dict(model.settings),
        "arrays": {key: [array.dtype.str, array.shape] for key, array in arrays.items()},
        "bytes": len(numbers),
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header), zipfile.ZIP_DEFLATED)
        archive.writestr(zipfile.ZipInfo(_ARRAYS), pa.compress(numbers, "zstd", asbytes=True))
    return buffer.getvalue()


def decode(content: bytes, name: str) -> Model | None:
    """None if the file is damaged."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            header = json.loads(archive.read(_HEADER))
            if header["format"] > MODEL_FORMAT:
                raise newer_format(f"the model {name}", header["format"], MODEL_FORMAT)
            numbers = pa.decompress(archive.read(_ARRAYS), header["bytes"], "zstd")
    except (EOFError, KeyError, ValueError, zipfile.BadZipFile, zlib.error):
        return None
    arrays, offset = {}, 0
    for key, (kind, shape) in header["arrays"].items():
        arrays[key] = np.frombuffer(numbers, kind, math.prod(shape), offset).reshape(shape).copy()
        offset += arrays[key].nbytes
    return Model(header["features"], header["inverters"], header["settings"], arrays)
