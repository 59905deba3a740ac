"""A folder of finished work, from which the same call resumes."""

import dataclasses
import hashlib
import io
import logging
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from diffq.base import checks
from diffq.base.arrays import Floats
from diffq.base.seeds import Rng, entropy
from diffq.errors import InputError
from diffq.laws import Discrete, Law
from diffq.processes import MAP, Observed
from diffq.simulation.run._plan import Plan
from diffq.simulation.run._tally import (
    ABANDONED,
    BLOCKED,
    COUNT,
    DELAYED,
    GAP,
    HITS,
    IDLE,
    MOST,
    SERVICE,
    SQUARE,
    WAIT,
    Summary,
)
from diffq.simulation.variates import WIDTH

FORMAT = 2
"""It rises whenever the layout of a job's file changes. Format 1 has no checksums."""

Key: TypeAlias = tuple[int, int, Plan]
"""A job: the number of its run, its own number, and the run's plan."""

_NAME = re.compile(r"(\w{16})-(\d+)-(\d+)of([1-9]\d{0,4})-(\d+)\+([1-9]\d*)(\.\w{16})?\.parquet")
_SETTINGS = "settings.parquet"
_UNREADABLE = (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException)


class Checkpoint:
    """The folder of one call. Opening it refuses a folder that holds anything else."""

    def __init__(
        self,
        folder: object,
        systems: Sequence[object],
        options: dict[str, Any],
        seed: int,
        *,
        any_seed: bool,
    ) -> None:
        if not isinstance(folder, str | os.PathLike) or folder == "":
            raise InputError(f"checkpoint is {checks.shown(folder)}. Give the path of a folder.")
        self.folder = Path(folder).expanduser()
        self._systems = [describe(system) for system in systems]
        stored = self._settings()
        self._format = 1 if stored and stored.get("format") == 1 else FORMAT
        call = {
            "format": self._format,
            "queue": "\n".join(self._systems),
            "options": ", ".join(f"{name}={value!r}" for name, value in options.items() if value),
            "seed": str(seed),
        }
        if stored is None:
            _write(_parquet(pl.DataFrame([call])), self.folder / _SETTINGS)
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
                stored = _row((self.folder / _SETTINGS).read_bytes())
                if not re.fullmatch("[0-9]{1,100}", str(stored.get("seed"))):
                    raise ValueError(f"the seed in {_SETTINGS} is damaged")
                return stored
        except (*_UNREADABLE, ValueError) as error:
            raise InputError(
                f"the checkpoint {self.folder} cannot be opened: {error}. Give a new folder."
            ) from None
        if names:
            raise InputError(
                f"{self.folder} holds {min(names)!r} and is no checkpoint. Give a new folder."
            )
        return None

    def files(self) -> list["JobFiles"]:
        """The part of the folder that belongs to each system."""
        found: dict[str, dict[Key, Path]] = defaultdict(dict)
        for path in sorted(self.folder.iterdir()):
            if named := _NAME.fullmatch(path.name):
                attempt, index, *plan = map(int, named.groups()[1:6])
                found[named[1]][attempt, index, Plan(*plan)] = path
        return [
            JobFiles(self.folder, system, self.seed, self._format, found[_digest(system.encode())])
            for system in self._systems
        ]


def resume(
    folder: object, systems: Sequence[object], options: dict[str, Any], rng: Rng
) -> tuple[int, Checkpoint | None]:
    """The seed of a call, and its checkpoint if it has a folder. No `rng` resumes any seed."""
    if folder is None:
        return entropy(rng), None
    checkpoint = Checkpoint(folder, systems, options, entropy(rng), any_seed=rng is None)
    return checkpoint.seed, checkpoint


@dataclasses.dataclass(frozen=True)
class JobFiles:
    """The summaries of one system's jobs, a file each."""

    folder: Path
    system: str
    seed: int
    format: int  # of the folder
    paths: dict[Key, Path]

    def plans(self) -> dict[int, Plan]:
        """The plan of each run that has been begun. Another version may have made it."""
        return {attempt: plan for attempt, _, plan in self.paths}

    def holds(self, key: Key) -> bool:
        return key in self.paths

    def load(self, key: Key) -> Summary | None:
        path = self.paths[key]
        try:
            content = path.read_bytes()
            unchecked = self.format == 1 and len(path.suffixes) == 1
            if not unchecked and path.name != self._name(key, content):
                raise ValueError("the checksum fails")
            row = _row(content)
            summary = _from_format_1(row, key[2]) if unchecked else Summary(*_arrays(row, 3))
        except (*_UNREADABLE, LookupError, TypeError, ValueError):
            logging.getLogger("diffq").warning(f"{path} is damaged, so its work is done again")
            return None
        if any(row.get(label) != value for label, value in self._labels(key).items()):
            raise InputError(f"{path} comes from another run. Remove it, or give a new folder.")
        return summary

    def save(self, key: Key, summary: Summary) -> None:
        labels = {"format": FORMAT, **self._labels(key)}
        columns: dict[str, Any] = {label: [value] for label, value in labels.items()}
        for part, array in summary._asdict().items():
            columns[part] = pl.Series(array.ravel()).implode()
            columns[f"{part}_shape"] = [list(array.shape)]
        content = _parquet(pl.DataFrame(columns))
        path = self.folder / self._name(key, content)
        _write(content, path)
        if self.paths.get(key, path) != path:
            self.paths[key].unlink(missing_ok=True)
        self.paths[key] = path

    def _labels(self, key: Key) -> dict[str, str]:
        attempt, index, plan = key
        job = f"{attempt}-{index}of{plan.jobs}-{plan.warm_up}+{plan.length}"
        return {"queue": self.system, "seed": str(self.seed), "job": job}

    def _name(self, key: Key, content: bytes) -> str:
        """The checksum is in the name, so that a damaged file is never parsed."""
        system, job = _digest(self.system.encode()), self._labels(key)["job"]
        return f"{system}-{job}.{_digest(content)}.parquet"


def _arrays(row: dict[str, Any], count: int) -> list[Floats]:
    parts = Summary._fields[:count]
    return [np.array(row[part], dtype=float).reshape(row[f"{part}_shape"]) for part in parts]


def _from_format_1(row: dict[str, Any], plan: Plan) -> Summary:
    """It has no checksum, so its totals are held against each other."""
    sums, bins = _arrays(row, 2)
    counts = sums[[ABANDONED, BLOCKED, COUNT, DELAYED]]
    amounts = sums[[GAP, SERVICE, IDLE, WAIT]]
    typical = np.median(amounts, axis=1, keepdims=True)
    sound = (
        sums.shape[1] == WIDTH
        and np.isfinite(sums).all()
        and (sums[COUNT] + sums[BLOCKED] == plan.length).all()
        and ((counts >= 0) & (counts <= plan.length) & (counts % 1 == 0)).all()
        and ((amounts >= 0) & ((amounts <= 1e12 * typical) | (typical == 0))).all()
        and (sums[SERVICE] <= np.sqrt(np.abs(sums[SQUARE]) * plan.length) * (1 + 1e-6)).all()
        and (np.sqrt(np.abs(sums[SQUARE])) <= sums[SERVICE] * (1 + 1e-6)).all()
        and (not len(bins) or (bins[:, :WIDTH].sum(axis=0) == sums[DELAYED]).all())
    )
    if not sound:
        raise ValueError("the totals disagree")
    return Summary(sums, np.pad(bins, ((0, 0), (0, HITS - MOST))))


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


def _row(content: bytes) -> dict[str, Any]:
    return pl.read_parquet(content).row(0, named=True)


def _parquet(frame: pl.DataFrame) -> bytes:
    content = io.BytesIO()  # written by Python, so that a full disk raises OSError
    frame.write_parquet(content)
    return content.getvalue()


def _write(content: bytes, path: Path) -> None:
    from diffq.tables import replacing

    with replacing(path) as temporary:
        temporary.write_bytes(content)
