"""The couplings' fields that are set before a step or after it, and not found with u."""

from collections.abc import Callable

import firedrake as fd
import numpy as np

from dynfrac.common.coefficients import Expr, Parameter
from dynfrac.conditions.courses import Course
from dynfrac.conditions.definitions import Signal
from dynfrac.conditions.timing import Clock, depends_on
from dynfrac.loading.field_conditions import FieldConditions
from dynfrac.loading.loads import Load, Term
from dynfrac.meshes.geometry import nodal_volumes
from dynfrac.model.model import Model
from dynfrac.solvers.newton import Newton
from dynfrac.solvers.system import System
from dynfrac.solvers.unknown import Unknown
from dynfrac.stepping.assignments import Assignment
from dynfrac.stepping.extension import SETTINGS
from dynfrac.stepping.state import State, values, writable


class Drives:
    """To a coupling's `before_step` it is the step `during`."""

    def __init__(self, model: Model, old: State, new: State, tau: Parameter) -> None:
        self._model, self._old, self.tau = model, old, tau
        self._end, self._means = Clock(), list[Callable[[float, float], None]]()
        self.courses: list[Course] = []
        solid = model.solid
        before, after = solid.values(old.fields), solid.values(new.fields)
        self._before = Assignment(model, new.fields, lambda x: x.before_step(before, self))
        self.finish = Assignment(model, new.fields, lambda x: x.after_step(before, after))
        self._own: list[tuple[str, FieldConditions, Newton]] = []
        for patchwork in solid.patchworks:
            for name, density in patchwork.terms(lambda x: x.own_step(before, after, tau)).items():
                conditions = FieldConditions(model, name, new.fields[name])
                unknown = Unknown(new.fields[name], conditions.springs)
                system = System.from_densities([unknown], [density], model.dx)
                self._own.append((name, conditions, Newton(system, SETTINGS)))
                self.courses += conditions.courses
        self.solvers = [solver for _, _, solver in self._own]

    def mean(self, signal: Signal) -> Expr:
        field = fd.Function(cells := self._model.solid.space("cell"))
        load = Load(self._model, cells, [Term(signal, fd.TestFunction(cells))])
        volumes = nodal_volumes(cells, self._model.dx)
        self._means.append(lambda *span: np.copyto(writable(field), load.mean(*span) / volumes))
        self.courses += load.courses
        return field

    def end(self, signal: Signal) -> Expr:
        space = self._model.node_space
        if depends_on(now := signal(clock := Clock()), clock):
            self.courses.append(Course(now, clock, space, np.arange(space.dof_dset.size)))
        return signal(self._end)

    def begin(self, start: float, end: float) -> None:
        self._end.assign(end)
        for fill in self._means:
            fill(start, end)
        self._before()
        for name, conditions, solver in self._own:
            (unknown,), old = solver.system.unknowns, values(self._old.fields[name])
            conditions.apply(unknown, old, start, end)
            unknown.set(np.clip(old, unknown.lower, unknown.upper))
            solver.solve()
