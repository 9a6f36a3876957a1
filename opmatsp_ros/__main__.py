"""`python -m opmatsp_ros` is the `opmatsp` command."""

from opmatsp_ros.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
