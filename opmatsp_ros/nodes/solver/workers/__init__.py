"""The solver node's warm processes. Compiled code cannot be interrupted, but a process can be killed."""
