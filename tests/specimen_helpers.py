"""Small specimens that use all that a boundary can do. They share their kernels."""

import dynfrac

CLAMP = {"on": "left", "displacement": [0, 0]}
DYNAMIC = {
    "boundary": [
        {"name": "pin", "on": "left", "rigid": True, "displacement": {"x": "0.05 * t"}},
        {"name": "hammer", "at": [1, 1], "force": {"y": "-0.05 * min(t, 1)"}},
        {"on": "right", "absorbing": True},
        {"name": "floor", "on": "bottom", "min_displacement": {"y": "0.002 * (t - 2) * x"}},
    ],
    "material.thickness": 2,
    "region": [{"where": "x < 0.3", "breakable": False, "thickness": 3}],
    "output.probes": {"a": [1.1, 0.6]},
    "time.step": 0.025,
    "time.end": 2,
}
CONTROLLED = {
    "boundary": [CLAMP, {"name": "grip", "on": "right", "rigid": True, "force": {"x": 1}}],
    "material.density": 0,
    "initial.cracks": [[[1, 0], [1, 0.3]]],
    "control": {"gauge": [[0.7, 0], [1.3, 0]], "opening": "0.2 * t"},
    "time.step": 0.25,
    "time.end": 2,
}
BY_ENERGY = CONTROLLED | {"control": {"fracture_energy": "0.005 * t"}}
RESTING = {
    "boundary": [
        {"on": "left", "displacement": {"x": 0}},
        {"name": "platen", "on": "top", "rigid": True, "force": {"y": "-0.05 * t"}},
        {"name": "floor", "on": "bottom", "min_displacement": {"y": "-0.001 - 0.01 * x^2"}},
    ],
    "material.density": 0,
    "material.plane": "axisymmetric",
    "time.step": 0.25,
    "time.end": 2,
}
ALL = {"dynamic": DYNAMIC, "controlled": CONTROLLED, "by-energy": BY_ENERGY, "resting": RESTING}


def specimen(keys, **changes):
    """The plate with these keys. `time__step=0.1` changes the key time.step."""
    return dynfrac.read_case("plate", keys | {k.replace("__", "."): v for k, v in changes.items()})


def history(keys, **changes):
    return specimen(keys, **changes).run(progress=False).history
