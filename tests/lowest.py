"""Prints the lowest version that pyproject.toml allows of each dependency, for pip to install."""

import tomllib
from pathlib import Path

EXTRAS = ("app", "parquet")

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    extras = [line for extra in EXTRAS for line in project["optional-dependencies"][extra]]
    print(*(line.replace(">=", "==") for line in project["dependencies"] + extras), sep="\n")
