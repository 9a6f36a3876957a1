"""The `opmatsp` command, which is also `python -m opmatsp_ros`."""

from opmatsp_ros.libraries import explain_uncaught_errors


def main() -> int:
    # The command's own handling of errors needs click, which may be what is missing.
    explain_uncaught_errors()
    try:
        from opmatsp_ros.cli import main as frame

        return frame.main()
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    raise SystemExit(main())
