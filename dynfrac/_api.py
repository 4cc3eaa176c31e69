"""Where the public names live. `dynfrac` imports this module when one is first used."""

# ruff: noqa: F401
from dynfrac.analysis.release_rate import ReleaseRate
from dynfrac.case import Case, read_case
from dynfrac.errors import CaseWarning, InputError, StepFailure
from dynfrac.io.meshes import box, read_mesh, rectangle
from dynfrac.io.results import Output
from dynfrac.physics.conditions import Boundary, Initial
from dynfrac.physics.fracture import Fracture
from dynfrac.physics.groups import piecewise
from dynfrac.physics.material import Material
from dynfrac.physics.model import Model
from dynfrac.physics.phase_field import AT1, AT2, PFCZM
from dynfrac.physics.timing import Table
from dynfrac.result import Result, load
from dynfrac.simulation import simulate
from dynfrac.stepping.adaptive import Adaptive
from dynfrac.stepping.limits import Limits
from dynfrac.stepping.registry import register, scheme_names
from dynfrac.stepping.scheme import Orders, Scheme
from dynfrac.stepping.state import State
