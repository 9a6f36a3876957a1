"""The `opmatsp` command: one verb per file. A verb imports what is heavy only when it runs."""
