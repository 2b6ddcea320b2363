"""Checkpoints: one folder each, with a part from every rank and a manifest that is written last.

docs/checkpoints.md describes the format.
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

from phess.core.errors import InputError, PhessError
from phess.core.files import writing
from phess.data.study import Study
from phess.inputs.earlier_days import with_checkpointed_days
from phess.results.identity import differences, study_record
from phess.solvers.engine import Engine
from phess.solvers.hedging import checkpoint_part
from phess.solvers.hedging.position import Position, Schedule
from phess.solvers.sizing import Sizing, Step

FORMAT_VERSION = 1
_MANIFEST = "manifest.json"
_TIME_SHARE = 0.04  # keeps saving under 5% of a run
_RELEASED_SURPLUS_COST = 200.0  # $/MWh: the default of the first release
_UNREADABLE = (OSError, ValueError, KeyError, TypeError, IndexError, EOFError, RuntimeError)


class _DamagedError(PhessError):
    pass


class Checkpoints:
    """Every rank calls each method. They all need to see the folder."""

    def __init__(self, engine: Engine, folder: Path, resume: bool) -> None:
        self.engine, self.folder, self.resume = engine, folder, resume
        self.history: list[tuple[Step, float]] = []  # each iteration, and the seconds until then
        self.site_ratings: dict[tuple[int, ...], list[list[float]]] = {}
        self.notes: list[str] = []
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
        known = other._latest, other._manifest, other.site_ratings
        self._latest, self._manifest, self.site_ratings = self.engine.team.broadcast(known)

    def save(self, position: Position, sizing: Sizing, *, always: bool) -> None:
        """Skipped, unless `always`, while saving has had more than its share of the time."""
        team, began = self.engine.team, time.monotonic()

        def new_folder() -> Path | None:
            if not always and self.seconds > _TIME_SHARE * (began - self._started):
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
            checkpoint_part.write(part, position, self.engine.local)
        self._manifest = self._describe(position, sizing)
        team.on_root(lambda: self._complete(path))
        self._latest = path
        self.seconds += time.monotonic() - began

    def save_sites(self, sites: tuple[int, ...], ratings: list[list[float]]) -> None:
        """Add to the latest checkpoint a set of sites that has been solved."""
        self.site_ratings[sites] = ratings
        if (path := self._latest) is not None:
            self.engine.team.on_root(lambda: self._write_manifest(path))

    def load(self) -> tuple[Position, Sizing] | None:
        """The newest whole checkpoint, if asked to resume."""
        if not self.resume:
            return None
        team = self.engine.team
        for path in team.on_root(self._existing):
            try:
                manifest = team.on_root(lambda path=path: self._read_manifest(path))  # type: ignore[misc]
                with team.together():
                    loaded = self._read(path, manifest)
            except _DamagedError:
                self.notes.append(
                    f"The checkpoint {path} is damaged or unfinished; passing over it."
                )
                continue
            self._latest, self._manifest = path, manifest
            self.history = [(Step(*row[:-1]), row[-1]) for row in manifest["history"]]
            if manifest.get("model") == self.engine.compiled.digest:
                self.site_ratings = {tuple(sites): ratings for sites, ratings in manifest["sites"]}
            self.notes.append(f"Resuming after iteration {loaded[1].iterations}, from {path}.")
            return loaded
        self.notes.append(f"There is no checkpoint to resume in {self.folder}; starting afresh.")
        return None

    def _existing(self) -> list[Path]:
        """Newest first."""
        paths = (path for path in self.folder.glob("[0-9]" * 6) if path.is_dir())
        return sorted(paths, key=lambda path: -int(path.name))

    def _describe(self, position: Position, sizing: Sizing) -> dict[str, Any]:
        engine = self.engine
        return {
            "study": study_record(engine.study),
            "shape": self._shape(),
            "model": self.engine.compiled.digest,
            "surplus_cost_is_default": _has_default_surplus_cost(engine.study),
            "ranks": engine.team.size,
            "schedule": asdict(position.schedule),
            "centre": position.centre.tolist(),
            "rho": position.rho.tolist(),
            "leapt": None if position.memory is None else position.memory.leapt,
            "ratings": sizing.ratings.tolist(),
            "largest": sizing.largest.tolist(),
            "estimate": sizing.estimate,
            "history": [[*asdict(step).values(), seconds] for step, seconds in self.history],
        }

    def _shape(self) -> list[int]:
        program = self.engine.compiled.program
        return [len(self.engine.study.scenarios), program.n_columns, program.n_rows]

    def _complete(self, path: Path) -> None:
        self._write_manifest(path)
        for old in self._existing():
            if old not in (path, self._latest):
                with suppress(OSError):  # a folder that holds other files too stays
                    for file in (*old.glob("manifest.*"), *old.glob("rank-*.npz")):
                        file.unlink()
                    old.rmdir()

    def _write_manifest(self, path: Path) -> None:
        content = {**self._manifest, "sites": [list(item) for item in self.site_ratings.items()]}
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
        n_shared = len(self.engine.compiled.first_stage.columns)
        if changed or (manifest["shape"][0], len(manifest["centre"])) != (
            self._shape()[0],
            n_shared,
        ):
            raise InputError(
                f"{path} is a checkpoint of another study. What changed: "
                f"{'; '.join(changed[:8]) or 'the size of the model'}.\n"
                "Undo the change, or leave out --resume to start afresh, or choose another --out."
            )
        return manifest

    def _read(self, path: Path, manifest: dict[str, Any]) -> tuple[Position, Sizing]:
        last = Step(*manifest["history"][-1][:-1])
        shared = Position(
            Schedule(**manifest["schedule"]),
            np.array(manifest["centre"]),
            np.array(manifest["rho"]),
            np.empty(0),
            {},
        )
        parts = [path / f"rank-{rank}.npz" for rank in range(manifest["ranks"])]
        try:
            position = checkpoint_part.read(parts, shared, self.engine.local, manifest["leapt"])
        except (*_UNREADABLE, zipfile.BadZipFile):
            raise _DamagedError from None
        ratings, largest = np.array(manifest["ratings"]), np.array(manifest["largest"])
        sizing = Sizing("iteration_limit", last.iteration, ratings, last.barrier, largest)
        if manifest.get("model") != self.engine.compiled.digest:
            # An earlier release's x̄ and W still start hedging well, but its solutions don't fit.
            schedule = replace(position.schedule, rho_changes=0)
            position = replace(position, schedule=schedule, states={}, memory=None)
            return (position, sizing) if "model" in manifest else self._rebased(position, sizing)
        if manifest["estimate"] is not None:
            sizing = replace(sizing, status="converged", estimate=manifest["estimate"])
        return position, replace(sizing, states=dict(position.states))

    def _rebased(self, position: Position, sizing: Sizing) -> tuple[Position, Sizing]:
        """The first release, which recorded no model, always kept the case's own base."""
        factor, first_stage = self.engine.study.network.rebased_by, self.engine.compiled.first_stage
        unit = np.where(np.isin(first_stage.columns, first_stage.threshold), 1, factor)
        centre, multipliers = position.centre / unit, position.multipliers * unit
        return (
            replace(position, centre=centre, multipliers=multipliers, rho=position.rho * unit**2),
            replace(sizing, ratings=sizing.ratings / factor, largest=sizing.largest / factor),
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
    """A run that began with an earlier default surplus price or choice of days keeps it."""
    if found := newest_manifest(folder):
        study = with_checkpointed_days(study, found[1]["study"])
    if found is None or not _has_default_surplus_cost(study):
        return study
    manifest, operation = found[1], study.settings.operation
    stored = manifest["study"]["settings"]["operation"]["surplus_cost_per_mwh"]
    was_default = manifest.get("surplus_cost_is_default", stored == _RELEASED_SURPLUS_COST)
    if not was_default or stored == operation.surplus_cost_per_mwh:
        return study
    notice = (
        f"The checkpoint was made with an earlier default, operation.surplus_cost_per_mwh = "
        f"{stored:g}, and this run keeps it. That price rewards storage for taking up a surplus. "
        f"Leave out --resume to plan with today's default of {operation.surplus_cost_per_mwh:g}."
    )
    values = {**dict(operation), "surplus_cost_per_mwh": stored}
    kept = operation.model_construct(operation.model_fields_set, **values)  # still not given
    settings = study.settings.model_copy(update={"operation": kept})
    return replace(study, settings=settings, notices=(*study.notices, notice))


def _has_default_surplus_cost(study: Study) -> bool:
    return "surplus_cost_per_mwh" not in study.settings.operation.model_fields_set


def _digest(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
