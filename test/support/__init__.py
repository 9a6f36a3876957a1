"""What the tests share: reference solutions, generators, and rigs."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "test" / "fixtures"
