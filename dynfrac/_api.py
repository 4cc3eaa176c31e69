"""Where the public names live. `dynfrac` imports this module when one is first used."""

# ruff: noqa: F401
from dynfrac.cases.case import Case, read_case
from dynfrac.conditions.control import Control
from dynfrac.conditions.definitions import Boundary, Initial
from dynfrac.conditions.timing import Table
from dynfrac.couplings.coupling import Coupling
from dynfrac.couplings.creep import Creep
from dynfrac.couplings.fatigue import Fatigue
from dynfrac.couplings.fields import Field, Prescribed
from dynfrac.couplings.fluid import Fluid
from dynfrac.couplings.heat import Heat
from dynfrac.couplings.keys import key
from dynfrac.couplings.plasticity import Plasticity
from dynfrac.couplings.transformation import Transformation
from dynfrac.errors import CaseWarning, InputError, StepFailure
from dynfrac.laws.fracture import Fracture
from dynfrac.laws.material import Material
from dynfrac.laws.phase_field import AT1, AT2, PFCZM
from dynfrac.measures.release_rate import ReleaseRate
from dynfrac.meshes.files import read_mesh
from dynfrac.meshes.groups import piecewise
from dynfrac.meshes.shapes import box, rectangle
from dynfrac.model.model import Model
from dynfrac.pointwise.operators import root
from dynfrac.refining.sizes import Refinement
from dynfrac.results.folder import Output
from dynfrac.results.result import Result, load
from dynfrac.run.simulation import simulate
from dynfrac.stepping.adaptive import Adaptive
from dynfrac.stepping.limits import Limits
from dynfrac.stepping.registry import register, scheme_names
from dynfrac.stepping.scheme import Orders, Scheme
from dynfrac.stepping.state import State
