"""A folder of finished work, from which the same call resumes."""

import dataclasses
import hashlib
import io
import logging
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from diffq.base import checks
from diffq.errors import InputError
from diffq.laws import Discrete, Law
from diffq.processes import MAP, Observed
from diffq.simulation import Summary
from diffq.tables import replacing

FORMAT = 1
"""It rises whenever a job's summary would change: by its layout, or by its random numbers."""

_SETTINGS = "settings.parquet"
_UNREADABLE = (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException)


class Checkpoint:
    """The folder of one call. Opening it refuses a folder that holds anything else."""

    def __init__(
        self,
        folder: object,
        queues: Sequence[object],
        options: dict[str, Any],
        seed: int,
        *,
        any_seed: bool,
    ) -> None:
        if not isinstance(folder, str | os.PathLike) or folder == "":
            raise InputError(f"checkpoint is {checks.shown(folder)}. Give the path of a folder.")
        self.folder = Path(folder).expanduser()
        call = {
            "format": FORMAT,
            "queue": "\n".join(map(describe, queues)),
            "options": ", ".join(f"{name}={value!r}" for name, value in options.items() if value),
            "seed": str(seed),
        }
        stored = self._settings()
        if stored is None:
            _write(pl.DataFrame([call]), self.folder / _SETTINGS)
        elif any_seed:
            call["seed"] = stored.get("seed")
        for name, value in call.items():
            if stored is not None and stored.get(name) != value:
                raise InputError(
                    f"the checkpoint {self.folder} was made with another {name.rstrip('s')}: "
                    f"{str(stored.get(name))[:300]!r}. Repeat that call, or give a new folder."
                )
        self.seed = int(str(call["seed"]))
        for partial in self.folder.glob(".diffq-*"):  # of a write that was killed
            partial.unlink(missing_ok=True)

    def _settings(self) -> dict[str, Any] | None:
        """What the folder was made with, or None if it is new."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            names = [path.name for path in self.folder.iterdir() if not path.name.startswith(".")]
            if _SETTINGS in names:
                return _read(self.folder / _SETTINGS)
        except _UNREADABLE as error:
            raise InputError(
                f"the checkpoint {self.folder} cannot be opened: {error}. Give a new folder."
            ) from None
        if names:
            raise InputError(
                f"{self.folder} holds {min(names)!r} and is no checkpoint. Give a new folder."
            )
        return None

    def store(self, queue: object) -> "JobFiles":
        """The part of the folder that belongs to one queue."""
        return JobFiles(self.folder, describe(queue), self.seed)


@dataclasses.dataclass(frozen=True)
class JobFiles:
    """The summaries of one queue's jobs, a file each."""

    folder: Path
    queue: str
    seed: int

    def _labels(self, name: str) -> dict[str, object]:
        return {"format": FORMAT, "queue": self.queue, "seed": str(self.seed), "job": name}

    def _path(self, name: str) -> Path:
        return self.folder / f"{_digest(self.queue.encode())}-{name}.parquet"

    def load(self, name: str) -> Summary | None:
        if not (path := self._path(name)).exists():
            return None
        try:
            row = _read(path)
            summary = Summary(
                *(np.reshape(row[part], row[f"{part}_shape"]) for part in Summary._fields[:2])
            )
        except (*_UNREADABLE, KeyError, ValueError):
            logging.getLogger("diffq").warning(f"{path} is damaged, so its work is done again")
            return None
        if any(row.get(key) != value for key, value in self._labels(name).items()):
            raise InputError(f"{path} comes from another run. Remove it, or give a new folder.")
        return summary

    def save(self, name: str, summary: Summary) -> None:
        columns: dict[str, Any] = {key: [value] for key, value in self._labels(name).items()}
        for part, array in summary._asdict().items():
            columns |= {
                part: pl.Series(array.ravel()).implode(),
                f"{part}_shape": [list(array.shape)],
            }
        _write(pl.DataFrame(columns), self._path(name))


def describe(thing: object) -> str:
    """Text that differs whenever two descriptions do. Unlike `repr`, it leaves no data out."""
    if callable(thing):
        raise InputError(
            "the arrivals hold a function, which a checkpoint cannot tell from another. "
            "Give the rates as a list, or leave checkpoint out."
        )
    if isinstance(thing, Discrete):
        return f"{thing!r}#{describe(np.array(thing.atoms))}"
    if isinstance(thing, np.ndarray):
        return _digest(thing.astype("<f8").tobytes())
    if isinstance(thing, tuple | list):
        return f"({', '.join(map(describe, thing))})"
    if isinstance(thing, dict):
        return describe(list(thing.items()))
    if names := _parameters(thing):
        values = ((name, getattr(thing, name)) for name in names)
        given = (f"{name}={describe(value)}" for name, value in values if value is not None)
        return f"{type(thing).__name__}({', '.join(given)})"
    if isinstance(thing, Law):  # scipy's, whose text may not show its parameters
        marks = thing.mean, thing.scv, *thing.ppf([0.01, 0.25, 0.5, 0.75, 0.99])
        return f"{thing!r}#{'/'.join(f'{mark:.10g}' for mark in marks)}"
    return repr(thing)


def _parameters(thing: object) -> list[str]:
    if dataclasses.is_dataclass(thing):
        return [field.name for field in dataclasses.fields(thing)]
    if isinstance(thing, Observed):
        return ["_times", "_work"]
    return ["d0", "d1"] if isinstance(thing, MAP) else []


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _read(path: Path) -> dict[str, Any]:
    return pl.read_parquet(path.read_bytes()).row(0, named=True)


def _write(frame: pl.DataFrame, path: Path) -> None:
    content = io.BytesIO()  # written by Python, so that a full disk raises OSError
    frame.write_parquet(content)
    with replacing(path) as temporary:
        temporary.write_bytes(content.getvalue())
