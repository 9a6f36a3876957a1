"""Lower bounds that hold for any solver."""

from opmatsp_ros.solvers.job import Job


def general_bound(job: Job) -> float:
    """All own costs shared evenly."""
    return job.weights.makespan * float(job.costs.own.sum() / job.costs.speed.sum())
