"""Checkpoints: one folder each, with a part from every rank and a manifest that is written last.

docs/internals/checkpoint-format.md describes the format.
"""

import hashlib
import json
import time
import zipfile
from contextlib import suppress
from copy import copy
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from phess.core.errors import InputError, PhessError
from phess.core.files import writing
from phess.data.study import Study
from phess.inputs.earlier_days import with_checkpointed_days
from phess.model.master import Master
from phess.results.identity import differences, study_record
from phess.solvers.engine import Engine
from phess.solvers.hedging import checkpoint_part, checkpoint_v1
from phess.solvers.hedging.position import Position
from phess.solvers.hedging.schedule import Schedule
from phess.solvers.master_model import MasterModel
from phess.solvers.sizing import Monitor, Sizing, Step
from phess.solvers.task import State
from phess.solvers.tuning import TUNING

FORMAT_VERSION = 2
_MANIFEST = "manifest.json"
_UNREADABLE = (OSError, ValueError, KeyError, TypeError, IndexError, EOFError, RuntimeError)


class _DamagedError(PhessError):
    pass


class Checkpoints:
    """Every rank calls each method. They all need to see the folder."""

    def __init__(self, engine: Engine, folder: Path, resume: bool) -> None:
        self.engine, self.folder, self.resume = engine, folder, resume
        self.history: list[tuple[Step, float]] = []  # each iteration, and the seconds until then
        self.choices: list[dict[str, Any]] = []  # of whole numbers, that have been tried
        self.seconds = 0.0  # spent saving
        self._started = time.monotonic()
        self._latest: Path | None = None
        self._manifest: dict[str, Any] = {}

    def on(self, engine: Engine) -> "Checkpoints":
        """The same folder, for an engine on some of the ranks."""
        checkpoints = copy(self)
        checkpoints.engine = engine
        return checkpoints

    def go_on_from(self, other: "Checkpoints") -> None:
        """Take up what the root has saved or loaded through `other`."""
        known = other._latest, other._manifest, other.choices
        self._latest, self._manifest, self.choices = self.engine.team.broadcast(known)

    def save(self, sizing: Sizing, *, always: bool) -> None:
        """Skipped, unless `always`, while saving has had more than its share of the time."""
        team, began = self.engine.team, time.monotonic()

        def new_folder() -> Path | None:
            if not always and self.seconds > TUNING.checkpoint_share * (began - self._started):
                return None
            number = max((int(path.name) for path in self._existing()), default=0) + 1
            with writing(self.folder):
                (path := self.folder / f"{number:06d}").mkdir(parents=True)
            return path

        path = team.on_root(new_folder)
        if path is None:
            return
        part = path / f"rank-{team.rank}.npz"
        with team.together(), writing(part):
            checkpoint_part.write(part, sizing, self.engine.local)
        self._manifest = self._describe(sizing)
        team.on_root(lambda: self._complete(path))
        self._latest = path
        self.seconds += time.monotonic() - began

    def save_choice(self, choice: dict[str, Any]) -> None:
        """Add to the latest checkpoint a choice of whole numbers that has been tried."""
        self.choices.append(choice)
        if (path := self._latest) is not None:
            self.engine.team.on_root(lambda: self._write_manifest(path))

    def load(self, master: Master, monitor: Monitor) -> Sizing | None:
        """The newest whole checkpoint, if asked to resume."""
        if not self.resume:
            return None
        team = self.engine.team
        for path in team.on_root(self._existing):
            try:
                manifest = team.on_root(lambda path=path: self._read_manifest(path))  # type: ignore[misc]
                with team.together():
                    sizing = self._read(path, manifest, master)
            except _DamagedError:
                monitor.say(f"The checkpoint {path} is damaged or unfinished; passing over it.")
                continue
            self._latest, self._manifest = path, manifest
            self.history = [(Step(*row[:-1]), row[-1]) for row in manifest["history"]]
            self.choices = manifest["choices"] if sizing.states else []
            monitor.say(f"Resuming after iteration {sizing.iterations}, from {path}.")
            monitor.recall(self.history)
            return sizing
        monitor.say(f"There is no checkpoint to resume in {self.folder}; starting afresh.")
        return None

    def _existing(self) -> list[Path]:
        """Newest first."""
        paths = (path for path in self.folder.glob("[0-9]" * 6) if path.is_dir())
        return sorted(paths, key=lambda path: -int(path.name))

    def _describe(self, sizing: Sizing) -> dict[str, Any]:
        engine, position, model = self.engine, sizing.position, sizing.model
        assert position is not None and model is not None
        entries = model.curvature.tocoo()
        arrays = model.centre, model.slope, entries.data, entries.row, entries.col
        return {
            "study": study_record(engine.study),
            "shape": [len(engine.study.scenarios), len(engine.compiled.links)],
            "model": engine.compiled.digest,
            "surplus_cost_is_default": checkpoint_v1.has_default_surplus_cost(engine.study),
            "ranks": engine.team.size,
            "schedule": asdict(position.schedule),
            "values": position.values.tolist(),
            "links": position.links.tolist(),
            "master_model": [array.tolist() for array in arrays],
            "estimate": sizing.estimate,
            "history": [[*asdict(step).values(), seconds] for step, seconds in self.history],
        }

    def _complete(self, path: Path) -> None:
        self._write_manifest(path)
        for old in self._existing():
            if old not in (path, self._latest):
                with suppress(OSError):  # a folder that holds other files too stays
                    for file in (*old.glob("manifest.*"), *old.glob("rank-*.npz")):
                        file.unlink()
                    old.rmdir()

    def _write_manifest(self, path: Path) -> None:
        content = {**self._manifest, "choices": self.choices}
        whole = {"format_version": FORMAT_VERSION, "sha256": _digest(content), "content": content}
        with writing(path / _MANIFEST):
            (path / "manifest.partial").write_text(json.dumps(whole), encoding="utf-8")
            (path / "manifest.partial").replace(path / _MANIFEST)

    def _read_manifest(self, path: Path) -> dict[str, Any]:
        try:
            whole = json.loads((path / _MANIFEST).read_text(encoding="utf-8"))
            is_newer = whole["format_version"] > FORMAT_VERSION
            manifest: dict[str, Any] = {} if is_newer else whole["content"]
            if not is_newer and whole["sha256"] != _digest(manifest):
                raise _DamagedError
        except _UNREADABLE:
            raise _DamagedError from None
        if is_newer:
            raise InputError(
                f"{path} was written by a newer phess.\nUpgrade, or leave out --resume."
            )
        changed = list(differences(manifest["study"], self.engine.study))
        if changed or manifest["shape"][0] != len(self.engine.study.scenarios):
            raise InputError(
                f"{path} is a checkpoint of another study. What changed: "
                f"{'; '.join(changed[:8]) or 'the number of scenarios'}.\n"
                "Undo the change, or leave out --resume to start afresh, or choose another --out."
            )
        return manifest

    def _read(self, path: Path, manifest: dict[str, Any], master: Master) -> Sizing:
        engine, last = self.engine, Step(*manifest["history"][-1][:-1])
        parts = [path / f"rank-{rank}.npz" for rank in range(manifest["ranks"])]
        try:
            records = checkpoint_part.read(parts, engine.local)
        except (*_UNREADABLE, zipfile.BadZipFile):
            raise _DamagedError from None
        if "centre" in manifest:
            position = checkpoint_v1.migrated(engine, master, manifest, records)
        else:
            shared = np.array(manifest["values"]), np.array(manifest["links"], np.intp)
            own = (
                np.array([r[key] for r in records.values()]) for key in checkpoint_part.BY_SCENARIO
            )
            position = Position(Schedule(**manifest["schedule"]), *shared, {}, *own)
        is_open = np.isin(np.arange(len(master.link_labels)), position.links)
        master = master.only_at(master.sites_of(master.reaching(is_open)))
        values = position.values.clip(master.lower, master.upper)
        sizing = Sizing(
            "iteration_limit", last.iteration, master, values, last.barrier, position=position
        )
        if "centre" in manifest or manifest["model"] != engine.compiled.digest:
            return sizing  # its solutions are of another model
        position.states.update({s: State.from_record(record) for s, record in records.items()})
        centre, slope, data, *places = map(np.array, manifest["master_model"])
        return replace(
            sizing,
            status="iteration_limit" if manifest["estimate"] is None else "converged",
            states=dict(position.states),
            multipliers={s: record["prices"].copy() for s, record in records.items()},
            estimate=manifest["estimate"],
            model=MasterModel(centre, slope, sparse.csr_array((data, places), (len(slope),) * 2)),
        )


def newest_manifest(folder: Path) -> tuple[Path, dict[str, Any]] | None:
    """A quick look, before the model is compiled. Damage is left for `Checkpoints` to report."""
    for path in sorted(folder.glob(f"{'[0-9]' * 6}/{_MANIFEST}"), reverse=True):
        with suppress(*_UNREADABLE):
            whole = json.loads(path.read_text(encoding="utf-8"))
            if whole["sha256"] == _digest(whole["content"]) and whole["content"]["study"]:
                return path.parent, whole["content"]
    return None


def as_checkpointed(study: Study, folder: Path) -> Study:
    """With the defaults that the folder's checkpoint was made with."""
    if (found := newest_manifest(folder)) is None:
        return study
    study = with_checkpointed_days(study, found[1]["study"])
    return checkpoint_v1.with_its_surplus_cost(study, found[1])


def _digest(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
