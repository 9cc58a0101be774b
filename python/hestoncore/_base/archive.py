"""The container of every saved object: a zip file of ``meta.json`` and NumPy arrays."""

from __future__ import annotations

import io
import json
import os
import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

from hestoncore._base.build import __version__
from hestoncore._base.errors import InputError
from hestoncore._base.files import Place, replacing

#: The version that it writes, and the newest that it reads.
FORMAT = 4
_KINDS = "fit", "tracker", "learner", "book", "calibration"

#: Harder compression saves a tenth of the size, and takes several times as long.
_QUICKEST = 1
#: In bytes.
_SAMPLE = 2**17

#: What JSON can hold, with arrays as further leaves of its mappings.
Tree: TypeAlias = dict[str, Any]
_Loaded = TypeVar("_Loaded")


def write(path: Place, kind: str, tree: Tree) -> None:
    """Save a tree. Each array becomes a member, and leaves ``{"array": member}`` in its place."""
    with (
        replacing(path) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=_QUICKEST) as archive,
    ):

        def stored(value: Any, name: str) -> Any:
            if isinstance(value, np.ndarray):
                place = f"{name}.npy" if _compresses(value) else zipfile.ZipInfo(f"{name}.npy")
                with archive.open(place, "w", force_zip64=True) as member:
                    np.save(member, value, allow_pickle=False)
                return {"array": f"{name}.npy"}
            if isinstance(value, Mapping):
                return {k: stored(v, f"{name}/{k}".lstrip("/")) for k, v in value.items()}
            return value.item() if isinstance(value, np.generic) else value

        header = {"format": "hestoncore", "version": FORMAT, "kind": kind, "saved_by": __version__}
        meta = json.dumps({**header, **stored(tree, "")}, indent=1, allow_nan=False)
        archive.writestr("meta.json", meta)


def _compresses(array: np.ndarray[Any, Any]) -> bool:
    """Judge a large array by a sample. Random digits take long to compress, and hardly shrink."""
    if array.nbytes < 4 * _SAMPLE:
        return True
    sample = array.flat[array.size // 2 : array.size // 2 + _SAMPLE // array.itemsize].tobytes()
    return len(zlib.compress(sample, _QUICKEST)) < 0.75 * len(sample)


def read(path: Place, builders: Mapping[str, Callable[[Tree], _Loaded]]) -> _Loaded:
    """Load a tree, and hand it to the builder of its kind."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the path must be text or a Path, but is a {type(path).__name__}")
    problem = "it is not a file that hestoncore saved"
    try:
        with Path(path).expanduser().open("rb") as file:
            if file.read(2) == b"PK":
                problem = "it is damaged or cut short"
            with zipfile.ZipFile(file) as archive:
                meta = json.loads(archive.read("meta.json")) if _is_ours(archive) else {}
                if meta.get("format") != "hestoncore":
                    problem = "it is not a file that hestoncore saved"
                elif meta["version"] > FORMAT or meta["kind"] not in _KINDS:
                    problem = (
                        f"it was saved by hestoncore {meta['saved_by']!r} in a newer format; "
                        f"upgrade from {__version__}"
                    )
                elif meta["kind"] not in builders:
                    problem = f"it holds a {meta['kind']}, and not a {' or '.join(builders)}"
                else:
                    return builders[meta["kind"]](_restored(meta, archive))
    except OSError as error:
        problem = error.strerror if error.filename and error.strerror else problem
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        problem += f" ({type(error).__name__}: {str(error)[:200]})"
    except Exception:  # Each decompressor and parser has exceptions of its own.
        pass
    raise InputError(f"cannot load {os.fspath(path)!r}: {problem}")


def is_saved(path: str) -> bool:
    """Whether a file is meant to be a saved object, and not a workbook or zipped prices."""
    try:
        with zipfile.ZipFile(path) as archive:
            return _is_ours(archive)
    except (OSError, ValueError, RuntimeError, zipfile.BadZipFile):
        return path.endswith(".fit")


def _is_ours(archive: zipfile.ZipFile) -> bool:
    return "meta.json" in archive.namelist()


def _restored(value: Any, archive: zipfile.ZipFile) -> Any:
    if not isinstance(value, dict):
        return value
    if value.keys() == {"array"}:
        # Reading the whole member checks its CRC.
        return np.load(io.BytesIO(archive.read(value["array"])), allow_pickle=False)
    return {key: _restored(item, archive) for key, item in value.items()}
