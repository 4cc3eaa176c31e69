"""Restarting from the checkpoint of an earlier run, if that posed the same problem."""

import math
from collections.abc import Mapping
from pathlib import Path

from dynfrac.common.parallel import on_first_rank
from dynfrac.common.types import Json, Record
from dynfrac.errors import InputError
from dynfrac.meshes.groups import inherit
from dynfrac.results.checkpoints import load_checkpoint, read_record
from dynfrac.results.fingerprint.comparison import Fingerprint
from dynfrac.results.fingerprint.own_code import own_code
from dynfrac.results.fingerprint.run_keys import restart_keys
from dynfrac.results.folder import Output
from dynfrac.results.measures.probes import is_an_aperture, is_of_motion
from dynfrac.results.measures.stress_intensity import INTENSITIES
from dynfrac.results.renumbering import transfer
from dynfrac.results.stored import CHECKPOINT, SUMMARY, read_history, read_summary
from dynfrac.run.plan import Plan
from dynfrac.run.stage import ModelOnMesh, Stage
from dynfrac.run.summary import DURING_THE_RUN


def resume(output: Output, plan: Plan, summary: Record) -> Record | None:
    """Bring the plan and the summary to the folder's checkpoint. Give its record, if it has one."""
    folder = Path(output.folder)
    if (record := _find_checkpoint(folder, plan)) is None:
        return None
    earlier, reached, rows = record["summary"], record["stepper"]["time"], record["rows"]
    history = on_first_rank(plan.model.comm, lambda: read_history(folder))
    history = {name: column[:rows] for name, column in history.items()}
    if len(history["time"]) < rows or history["time"][-1] != reached:
        raise InputError(f"the history in {folder} does not reach its checkpoint.")
    stored = load_checkpoint(folder / CHECKPOINT, plan.model.comm).fields
    if plan.settings.refinement is not None:
        inherit(mesh := stored["alpha"].function_space().mesh(), plan.given.mesh)
        plan.stage = Stage(ModelOnMesh(plan.given, mesh), plan.settings, is_start=False)
    plan.stepper.energy_balance.restore(record["stepper"])
    # Not every run has had these columns.
    wanted = set(plan.stage.measures())
    newer = {x for x in wanted if is_of_motion(x) or is_an_aperture(x) or x in INTENSITIES}
    wanted -= newer - set(history)
    if columns := set(history) ^ wanted:
        _refuse(folder, [f"the history's columns differ in {', '.join(sorted(columns))}"])
    plan.history.restore(history)

    optional = {"alpha_before", "marked_alpha"} - stored.keys()
    transfer(stored, {name: x for name, x in plan.stage.fields().items() if name not in optional})
    plan.stepper.restore(record["stepper"], history)
    plan.stage.measures.tip.restore(earlier["crack_origin"], plan.stepper.step.new)

    messages = _keep_automatic_step(plan, earlier)
    code = own_code(plan.model, type(plan.stepper.scheme))
    for change in Fingerprint(sums=record["fingerprint"]).differences(further=code):
        messages.append(f"at t = {reached:.6g} {change.words}, and the earlier steps are kept")
    messages += _kept_frames(output, plan.step_control.end, record)
    plan.step_control.restore(earlier["pace"], reached)
    plan.warnings += messages
    summary["warnings"] += messages + [
        w for w in earlier["warnings"] if w.startswith(DURING_THE_RUN)
    ]
    summary |= plan.of_the_mesh() | {"seconds": earlier["seconds"]}
    return record


def _find_checkpoint(folder: Path, plan: Plan) -> Record | None:
    """The record of the checkpoint to restart from. With none, the run may start from t = 0."""
    comm, path, record = plan.model.comm, folder / CHECKPOINT, None
    if on_first_rank(comm, path.exists):
        record = on_first_rank(comm, lambda: read_record(path))
        earlier = record["summary"] | {"fingerprint": record["fingerprint"]}
    elif on_first_rank(comm, (folder / SUMMARY).exists):
        earlier = on_first_rank(comm, lambda: read_summary(folder))
    else:
        return None
    now = plan.summary()
    stored = Fingerprint.of_run(earlier, restart_keys(earlier, now))
    _refuse(folder, [x.words for x in stored.differences(restart_keys(now, earlier), plan.given)])
    is_same_case = "case" in earlier and "case" in now and earlier["unknowns"] == now["unknowns"]
    if not (stored.sums or is_same_case):
        raise InputError(
            f"the run in {folder} has no {CHECKPOINT}, and nothing shows that it posed this "
            "problem. Overwrite it, or choose another folder."
        )
    if record is None and earlier["status"] == "completed":
        raise InputError(f"the run in {folder} is complete, and its {CHECKPOINT} is gone.")
    if record is not None and now["end"] < (reached := record["stepper"]["time"]):
        raise InputError(
            f"time.end = {now['end']:g}, and the run in {folder} has reached {reached:g}."
        )
    return record


def _keep_automatic_step(plan: Plan, earlier: Record) -> list[str]:
    """A step of "auto" depends on the end. A run that had one keeps it, and says if it differs."""
    given = earlier.get("case", {}).get("time", {}).get("step", "auto")
    was_automatic = earlier.get("tau_is_automatic", given == "auto")
    step_control = plan.step_control
    is_stable = earlier["tau"] <= plan.stepper.scheme.stable_step(plan.stage.limits)
    if plan.settings.tau != "auto" or not (was_automatic and is_stable):
        return []
    now, step_control.tau = step_control.tau, earlier["tau"]
    if plan.settings.adaptive or plan.settings.refinement or math.isclose(now, step_control.tau):
        return []
    return [
        f'time.step = "auto" would now be {now:.6g}, and the run keeps its step of '
        f"{step_control.tau:.6g}. Give a number to change it"
    ]


def _kept_frames(output: Output, end: float, record: Mapping[str, Json]) -> list[str]:
    """A run keeps the interval between its frames, and says so if another one was asked for."""
    frames, interval = output.frames, record["interval"]
    if not (frames and interval) or record.get("frame_count", frames) == frames:
        return []
    if math.isclose(end / frames, interval):
        return []
    return [f"output.frames is now {frames}, and the run keeps a frame every {interval:.6g}"]


def _refuse(folder: Path, changes: list[str]) -> None:
    if changes:
        raise InputError(
            f"the run in {folder} cannot be resumed, as it posed another problem: "
            f"{'; '.join(changes)}. Undo that, or start a new run in another folder."
        )
