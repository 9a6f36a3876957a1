"""Repeat the experiments of Gao, Li, Xu and Lv (2022): `python -m benchmarks.paper`."""
