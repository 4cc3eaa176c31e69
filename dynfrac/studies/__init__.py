"""Studies of one case or model: four that compare schemes, and one that varies the mesh.

Each takes a `Case`, the name of one, or a `Model` with its `end`. Among `schemes`, a name may carry
options, as in "staggered:conserving=true". With a folder `out`, a study writes its table and its
figure there, and goes on from the runs that it finds finished.
"""

from dynfrac.studies.attenuation import attenuation
from dynfrac.studies.convergence import convergence
from dynfrac.studies.cost import cost
from dynfrac.studies.mesh_convergence import mesh
from dynfrac.studies.stability import stability
from dynfrac.studies.tables import Study

__all__ = ["Study", "attenuation", "convergence", "cost", "mesh", "stability"]
