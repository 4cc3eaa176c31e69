"""A notched plate is pulled suddenly, and a crack runs. Units: mm, µs, MPa."""

from firedrake import SpatialCoordinate

import dynfrac


def notched_plate(cells: int) -> dynfrac.Model:
    """The upper half of the plate. The notch is the part of the bottom that is not held."""
    mesh = dynfrac.rectangle(size=(100, 20), cells=(cells, cells // 5))
    x, _ = SpatialCoordinate(mesh)
    glass = dynfrac.Material(
        young=32e3, poisson=0.2, density=2450, plane="strain", relaxation_time=0.6
    )
    return dynfrac.Model(
        mesh,
        glass,
        dynfrac.AT2(toughness=3e-3, length=200 / cells),
        boundaries=[
            dynfrac.Boundary("top", traction={"y": 1.0}),
            dynfrac.Boundary("bottom", where=x >= 50, displacement={"y": 0}),
        ],
    )


def main(cells: int = 100) -> dynfrac.Result:
    model = notched_plate(cells)
    tau = dynfrac.Limits(model).tau_star
    output = dynfrac.Output("results/first-crack", overwrite=True)
    result = dynfrac.simulate(model, "monolithic", tau=tau, end=80, output=output)
    history = result.history
    print(f"The tip is at ({history['tip_x'][-1]:g}, {history['tip_y'][-1]:g}).")
    print(f"Open {output.folder}/fields.pvd in ParaView, or look at summary.png beside it.")
    return result


if __name__ == "__main__":
    main()
