"""Where the public names live. `dynfrac` imports this module when one is first used."""

# ruff: noqa: F401
from dynfrac.case import Case, read_case
from dynfrac.errors import InputError, StepFailure
from dynfrac.io.meshes import box, read_mesh, rectangle
from dynfrac.io.results import Output
from dynfrac.physics.conditions import Boundary, Initial
from dynfrac.physics.fracture import AT1, AT2, Fracture
from dynfrac.physics.material import Material
from dynfrac.physics.model import Model
from dynfrac.simulation import Result, simulate
from dynfrac.stepping.limits import Limits
from dynfrac.stepping.registry import register, scheme_names
from dynfrac.stepping.scheme import Orders, Scheme
from dynfrac.stepping.state import State
