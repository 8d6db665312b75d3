"""A judgement in one sentence, and whether it passes."""

import numpy as np

from gridfront.studies.judgement import FAULTS, Judgement, percent


def passes(judgement: Judgement, max_gap: float | None) -> bool:
    """No plan is infeasible, impossible or misreported, and none has a gap above `max_gap`."""
    plans = judgement.plans
    return bool(plans) and not any(plan.verdict in FAULTS for plan in plans) and not _beyond(judgement, max_gap)


def sentence(judgement: Judgement, max_gap: float | None) -> str:
    plans = judgement.plans
    if not plans:
        return "The front holds no plan."
    word = "plan" if plans[0].plan is not None else "claimed point"
    counts = {fault: sum(plan.verdict == fault for plan in plans) for fault in FAULTS}
    faults = " and ".join(f"{n} {'is' if n == 1 else 'are'} {fault}" for fault, n in counts.items() if n)
    gaps = np.array([plan.gap for plan in plans if plan.verdict not in FAULTS])
    if len(plans) == 1 and faults:
        return f"The {word} is {plans[0].verdict}: {plans[0].detail}."
    if not len(gaps):
        return f"Of {len(plans)} {word}s, {faults}."
    within = f"proven within {percent(gaps.max())} of optimal"
    within += f" (median {percent(float(np.median(gaps)))})" if len(gaps) > 1 else ""
    within += f" and within {percent(max(plan.loss_gap for plan in plans if plan.verdict not in FAULTS))} in loss alone"
    if plans[0].plan is None:
        within = f"if attained, {within}"
    if faults:
        opening = f"Of {len(plans)} {word}s, {faults}; the rest are {within}"
    else:
        subject = f"The {word} is" if len(plans) == 1 else f"All {len(plans)} {word}s are"
        opening = f"{subject}{', ' if plans[0].plan is None else ' feasible and '}{within}"
    covered = f"no feasible plan lies more than {percent(judgement.coverage_gap)} of a range beyond the front"
    if beyond := _beyond(judgement, max_gap):
        return f"{opening}, so {beyond} {'fails' if beyond == 1 else 'fail'} the limit of {100 * (max_gap or 0):g} %."
    return f"{opening}, and {covered}."


def _beyond(judgement: Judgement, max_gap: float | None) -> int:
    return 0 if max_gap is None else sum(plan.gap > max_gap for plan in judgement.plans)
