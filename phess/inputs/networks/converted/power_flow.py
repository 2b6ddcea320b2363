"""The power flow equations of a converted case, at the dispatch that its file gives."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import spsolve

from phess.core.arrays import Floats
from phess.data.network import Branch
from phess.inputs.networks.matpower.elements import ISOLATED, REFERENCE, read_branch
from phess.inputs.networks.matpower.tables import CaseFile

Phasors = NDArray[np.complex128]

_MOST_STEPS = 15  # Newton's method takes about five where there is a solution
_SETTLED_PU = 1e-9  # a step in voltage, far below any digit that is shown
_HOLDS_VOLTAGE = 2  # MATPOWER's type for a PV bus


class PowerFlow:
    """Powers are in MW and MVAr, and NaN where the file doesn't give them."""

    def __init__(self, case: CaseFile, has_shifts: bool = True) -> None:
        self.case, self.base_mva = case, case.base_mva or 1.0
        self.buses = [row for row in case.rows("bus") if row.raw("BUS_TYPE") != ISOLATED]
        self.place = {row.whole("BUS_I"): k for k, row in enumerate(self.buses)}
        self.lines = [
            read_branch(row) if has_shifts else replace(read_branch(row), shift_deg=0.0)
            for row in case.rows("branch")
            if row.raw("BR_STATUS") and {row.raw("F_BUS"), row.raw("T_BUS")} <= self.place.keys()
        ]
        shunts = sparse.diags_array(self.column("GS") + 1j * self.column("BS"))
        self.admittances = (self.admittances_of(self.lines) + shunts).tocsr()
        self.active, self.reactive = -self.column("PD"), -self.column("QD")
        self.set_points = np.full(len(self.buses), np.nan)
        for table, status, bus, sign, mw, mvar, voltage in (
            ("dcline", "BR_STATUS", "F_BUS", -1, "PF", "QF", "VF"),
            ("dcline", "BR_STATUS", "T_BUS", 1, "PT", "QT", "VT"),
            ("gen", "GEN_STATUS", "GEN_BUS", 1, "PG", "QG", "VG"),
        ):
            for row in case.rows(table):
                if row.raw(status) and (k := self.place.get(row.whole(bus))) is not None:
                    self.active[k] += sign * row.raw(mw)
                    self.reactive[k] += row.raw(mvar)
                    self.set_points[k] = row.raw(voltage) or self.set_points[k]

    def column(self, name: str) -> Floats:
        return np.array([row.raw(name) for row in self.buses])

    def ends(self, lines: Sequence[Branch]) -> NDArray[np.intp]:
        ends = [(self.place[line.from_bus], self.place[line.to_bus]) for line in lines]
        return np.array(ends, np.intp).reshape(-1, 2)

    def admittances_of(self, lines: Sequence[Branch]) -> sparse.csr_array:
        ends = self.ends(lines)
        values = np.array([line.admittances for line in lines], complex).ravel() * self.base_mva
        at = ends[:, [0, 0, 1, 1]].ravel(), ends[:, [0, 1, 1, 0]].ravel()
        return sparse.csr_array((values, at), shape=(len(self.buses),) * 2)

    def drawn(self, voltages: Phasors) -> Phasors:
        """By the branches and shunts at each bus."""
        return voltages * (self.admittances @ voltages).conj()

    def written_voltages(self) -> Phasors:
        written = self.column("VM") * np.exp(1j * np.radians(self.column("VA")))
        return _filled_in(np.asarray(written, complex), self.admittances)

    def solve(self) -> Phasors | None:
        """By Newton's method, with no reactive limits, as MATPOWER does by default."""
        kind, has_set_point = self.column("BUS_TYPE"), ~np.isnan(self.set_points)
        is_reference = kind == REFERENCE
        is_held = has_set_point & (
            is_reference | (kind == _HOLDS_VOLTAGE) | np.isnan(self.reactive)
        )
        # With no load, the angles follow the transformers' shifts, and the magnitudes their taps.
        references: Phasors = np.exp(1j * np.radians(self.column("VA"))).astype(complex)
        references[~is_reference] = np.nan
        series = self.admittances_of([replace(line, b_pu=0.0, tap=1.0) for line in self.lines])
        angles = np.angle(_filled_in(references, series))
        ratios = self.admittances_of([replace(ln, b_pu=0.0, shift_deg=0.0) for ln in self.lines])
        magnitudes = abs(_filled_in(np.where(is_held, self.set_points, np.nan) + 0j, ratios))
        magnitudes[magnitudes == 0] = 1  # where no unit holds a voltage
        is_joined = self.admittances.diagonal() != 0
        is_free = np.concatenate([~is_reference & is_joined, ~is_reference & ~is_held & is_joined])
        for _ in range(_MOST_STEPS):
            voltages = magnitudes * np.exp(1j * angles)
            drawn = self.drawn(voltages)
            diagonal, own = sparse.diags_array(voltages), sparse.diags_array(drawn)
            others = diagonal @ (self.admittances @ diagonal).conj()
            by_angle, by_magnitude = 1j * (own - others), own + others  # the second per ln |V|
            both = sparse.hstack([by_angle, by_magnitude])
            jacobian = sparse.vstack([both.real, both.imag]).tocsr()[is_free][:, is_free]
            mismatch = np.concatenate([self.active - drawn.real, self.reactive - drawn.imag])
            step = np.zeros((2, len(voltages)))
            step.flat[is_free] = _solve(jacobian, mismatch[is_free])
            if not np.isfinite(step).all():
                break
            if abs(step).max(initial=0) < _SETTLED_PU:
                return voltages
            angles, magnitudes = angles + step[0], magnitudes * (1 + step[1])
        return None


def _filled_in(voltages: Phasors, admittances: sparse.csr_array) -> Phasors:
    """Replaces each NaN by the voltage at which no current enters or leaves that bus."""
    unknown = np.isnan(voltages) & (admittances.diagonal() != 0)
    voltages, inner = np.nan_to_num(voltages), admittances[unknown]
    voltages[unknown] = _solve(inner[:, unknown], -(inner @ voltages))
    return np.nan_to_num(voltages)


def _solve(matrix: sparse.csr_array, right_side: NDArray[np.inexact]) -> NDArray[np.inexact]:
    """NaN if the matrix is singular."""
    with warnings.catch_warnings(action="ignore"):
        return spsolve(matrix.tocsc(), right_side) if right_side.size else right_side
