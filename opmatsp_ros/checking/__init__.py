"""What is wrong with a site, and with the tasks for it, before any robot moves."""

from opmatsp_ros.checking.findings import Finding, Report
from opmatsp_ros.checking.site import check

__all__ = ["Finding", "Report", "check"]
