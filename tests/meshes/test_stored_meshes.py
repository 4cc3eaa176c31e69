"""Meshes that are stored for the ranks to read together."""

import firedrake as fd
import h5py
import numpy as np
import pytest
from coupling_helpers import tube_mesh
from helpers import assert_same_energies, plate

import dynfrac
from dynfrac.meshes.stored import store_mesh


def test_a_stored_mesh_gives_the_run_of_its_source_with_the_names_of_its_groups(command, tmp_path):
    assert command("mesh", "plate")[0] == 0
    found = plate(mesh={"file": str(tmp_path / "plate.h5")}, time__end=2).run(tmp_path / "run")
    expected = plate(time__end=2).run()
    assert list(found.history) == list(expected.history)
    assert_same_energies(found.history, expected.history, 1e-7)
    again = dynfrac.read_mesh(tmp_path / "run/checkpoint.h5")
    assert again.cell_set.size == expected.state.u.function_space().mesh().cell_set.size


def test_a_file_is_never_replaced(command, tmp_path):
    (tmp_path / "plate.h5").write_text("mine")
    status, _, errors = command("mesh", "plate")
    assert (status, "exists" in errors, (tmp_path / "plate.h5").read_text()) == (2, True, "mine")
    assert "must end in .h5" in command("mesh", "plate", "--out", "plate.msh")[2]


def test_cells_stay_curved_only_if_that_is_asked_for(tmp_path):
    store_mesh(tube_mesh(tmp_path, curved=True, h=0.5), tmp_path / "tube.h5")
    for curved in (False, True):
        pair = (
            dynfrac.read_mesh(tmp_path / "tube.h5", curved=curved),
            tube_mesh(tmp_path, curved=curved, h=0.5),
        )
        found, expected = (fd.assemble(1 * fd.ds(domain=mesh, degree=6)) for mesh in pair)
        assert found == pytest.approx(expected, rel=1e-12)


def test_other_files_are_refused_with_the_cause(tmp_path):
    with h5py.File(tmp_path / "heavy.h5", "w") as file:
        file["data0"] = np.zeros(3)
    with fd.CheckpointFile(str(tmp_path / "two.h5"), "w") as file:
        for name in "ab":
            file.save_mesh(fd.UnitSquareMesh(1, 1, name=name))
    (tmp_path / "cut.h5").write_bytes((tmp_path / "two.h5").read_bytes()[:3000])
    causes = {"heavy": "XDMF", "two": "a, b", "cut": "no whole HDF5", "none": "no such file"}
    for name, cause in causes.items():
        with pytest.raises(dynfrac.InputError, match=cause):
            dynfrac.read_mesh(tmp_path / f"{name}.h5")
    with pytest.raises(dynfrac.InputError, match="parameters"):
        dynfrac.read_mesh(tmp_path / "two.h5", h=1)
