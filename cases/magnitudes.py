"""Catches kW given for MW, and percent for a factor, by what the network could physically carry."""

import numpy as np

from gridfront.cases.arrays import Floats
from gridfront.cases.findings import Findings
from gridfront.cases.paths import along_paths, over_subtrees
from gridfront.cases.problem import Problem, Technology

_FAR_ABOVE_LOAD = 30.0


def check_magnitudes(problem: Problem, load_scale: float, findings: Findings) -> None:
    network, load_mw = problem.network, problem.baseline.load_mw
    # Roughly the power at which the voltage at each node would collapse.
    carried_mw = 0.5 / np.maximum(along_paths(network, np.hypot(network.r, network.x)), 1e-9)
    if load_scale > _FAR_ABOVE_LOAD and (over_subtrees(network, load_mw) > carried_mw).any():
        findings.error(
            "network.load_scale",
            f"{load_scale:g} times its load is more than the network can carry. "
            f"If that is percent, write {load_scale / 100:g}.",
        )
    refused = {key for key, _ in findings.errors}
    for kind, technology in problem.technologies.items():
        if technology.buses and f"{kind}.total_mw" not in refused:
            nodes = [network.node_of[bus] for bus in technology.buses]
            _check_size(technology, carried_mw[nodes], float(load_mw.sum()), findings)


def _check_size(technology: Technology, carried_mw: Floats, load_mw: float, findings: Findings) -> None:
    """A total that must be built is refused; an upper limit may merely be loose, and gets a note."""
    least_mw, sites = technology.min_total_mw, technology.max_sites
    beyond_any = least_mw > 2.0 * np.sort(carried_mw)[::-1][:sites].sum() + load_mw
    beyond_most = least_mw > max(np.median(carried_mw) * sites, _FAR_ABOVE_LOAD * load_mw)
    if beyond_any or (load_mw and beyond_most):
        findings.error(
            f"{technology.kind}.total_mw",
            f"{least_mw:g} MW are far more than this network can carry. "
            f"If that is kW, write {least_mw / 1000:g}.",
        )
    elif max(technology.site_mw) > (_FAR_ABOVE_LOAD * load_mw or np.median(carried_mw)):
        findings.note(
            f"[{technology.kind}] allows {max(technology.site_mw):g} MW at a site, on a network with "
            f"{load_mw:.3g} MW of load. Sizes are in MW, not kW."
        )
