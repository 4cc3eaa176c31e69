"""Fields for ParaView."""

from collections.abc import Sequence
from pathlib import Path

import firedrake as fd

from dynfrac.backend.nodal_arrays import values, writable
from dynfrac.backend.vtk_file import vtk_file
from dynfrac.common.types import Expr
from dynfrac.meshes.nodal_means import NodalMean
from dynfrac.physics.couplings.coupling import outputs_of
from dynfrac.physics.model.model import Model
from dynfrac.stepping.core.step import Step

FIELDS = ("displacement", "velocity", "alpha", "damage", "stress", "aperture")


def frame_fields(model: Model) -> list[str]:
    """All that this model can write."""
    outputs = [name for x in model.solid.couplings for name in outputs_of(x.kind)]
    own = [name for name in FIELDS if name != "aperture" or has_aperture(model)]
    return [*own, *outputs]


def has_aperture(model: Model) -> bool:
    """No crack opens in antiplane shear, and a user's coupling may have taken the name."""
    is_taken = any("aperture" in outputs_of(x.kind) for x in model.solid.couplings)
    return not (model.solid.is_antiplane or is_taken)


def is_nodal(model: Model, value: Expr) -> bool:
    return isinstance(value, fd.Function) and value.function_space() == model.scalar_space


class OutputFields:
    """What frames and probes show of `step.new` beside u and α: `velocity`, and UFL by name."""

    def __init__(self, step: Step) -> None:
        self._step, solid = step, step.model.solid
        self.velocity = fd.Function(step.model.vector_space, name="velocity")
        before, now = solid.values(step.old.fields), solid.values(step.new.fields)
        rate = solid.rates(before, now, step.tau, self.velocity)
        stress = solid.given_material.with_stress_across(solid.stress(now, before, rate))
        self.fields = {"stress": stress, **solid.outputs(now, rate)}
        self.aperture = step.aperture() if has_aperture(step.model) else None
        """It takes a solve, so whoever shows it must update it."""
        if self.aperture is not None:
            self.fields["aperture"] = self.aperture.width

    def update(self) -> None:
        old, new = self._step.old, self._step.new
        # v^k flips sign at each step on stiff modes, so the mean over the step is shown.
        if new.time > old.time:
            writable(self.velocity)[:] = (values(new.u) - values(old.u)) / (new.time - old.time)
        else:
            writable(self.velocity)[:] = values(new.v)


class FieldWriter:
    """Appends the state `step.new` to a .pvd file. All fields are given at the nodes."""

    def __init__(self, path: Path, step: Step, names: Sequence[str]) -> None:
        self._new, self._names, self._output_fields = step.new, names, OutputFields(step)
        model, new, shown = step.model, step.new, self._output_fields.fields
        # Rank 0 makes the file, and no other may find it there before it has decided that too.
        mode = model.comm.bcast("a" if path.exists() else "w")
        self._file = vtk_file(path, model.comm, mode)
        self._damage = fd.Function(model.scalar_space, name="damage")
        self._nodal = {
            f.name(): f for f in (new.u, new.alpha, self._output_fields.velocity, self._damage)
        }
        self._nodal |= {name: x for name, x in shown.items() if is_nodal(model, x)}
        others = (name for name in names if name not in self._nodal)
        self._means = {x: NodalMean(shown[x], model.scalar_space, model.dx, x) for x in others}

    def write(self) -> None:
        self._output_fields.update()
        if "aperture" in self._names and self._output_fields.aperture is not None:
            self._output_fields.aperture.update()
        writable(self._damage)[:] = 1 - values(self._new.alpha)
        fields = self._nodal | {name: mean() for name, mean in self._means.items()}
        self._file.write(*(_in_space(fields[name]) for name in self._names), time=self._new.time)


def _in_space(field: fd.Function) -> fd.Function:
    """In antiplane shear a vector has one component, which is z."""
    mesh = field.function_space().mesh()
    if field.ufl_shape != (1,) or mesh.geometric_dimension != 2:
        return field
    space = fd.VectorFunctionSpace(mesh, field.ufl_element().sub_elements[0], dim=3)
    vector = fd.Function(space, name=field.name())
    vector.dat.data[:, 2] = values(field)
    return vector
