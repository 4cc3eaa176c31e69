"""Case files, expressions, meshes and results."""
