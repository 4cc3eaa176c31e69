"""One model object runs through every scheme."""

import dynfrac


def main(tau: float = 0.02) -> dict[str, dynfrac.Result]:
    model = dynfrac.read_case("plate").model
    results = {}
    print(f"{'scheme':18} {'fracture':>9} {'lost':>10} {'iterations':>10}")
    for name in dynfrac.scheme_names():
        result = results[name] = dynfrac.simulate(model, name, tau=tau, end=4, progress=False)
        fracture, lost = (result.history[key][-1] for key in ("fracture", "numerical_dissipation"))
        print(f"{name:18} {fracture:9.5f} {lost:10.2e} {result.history['iterations'].sum():10.0f}")
    return results


if __name__ == "__main__":
    main()
