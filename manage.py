#!/usr/bin/env python
"""Runs the `precedent` command from a checkout, with its data in `var/`."""

from pathlib import Path

from config.cli import main

if __name__ == "__main__":
    main(default_data_dir=Path(__file__).resolve().parent / "var")
