"""Meshes: simple shapes, and the files of Gmsh, Abaqus and whatever else meshio reads."""

from dynfrac.io.meshes.files import read_mesh
from dynfrac.io.meshes.shapes import box, rectangle

__all__ = ["box", "read_mesh", "rectangle"]
