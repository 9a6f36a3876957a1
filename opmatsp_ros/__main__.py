"""The `opmatsp` command, which is also `python -m opmatsp_ros`."""

import gc

from opmatsp_ros.libraries import explain_uncaught_errors


def main() -> int:
    # The command's own handling of errors needs click, which may be what is missing.
    explain_uncaught_errors()
    # With the usual threshold, a tenth of the start goes into collecting garbage that is not there.
    gc.set_threshold(100_000)
    try:
        from opmatsp_ros.cli import main as frame

        return frame.main()
    except KeyboardInterrupt:
        return 130
    finally:
        gc.freeze()  # And likewise of the exit.


if __name__ == "__main__":
    raise SystemExit(main())
