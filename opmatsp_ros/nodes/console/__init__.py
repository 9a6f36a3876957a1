"""The short-lived node behind `opmatsp submit`, `status`, `cancel` and `requeue`."""
