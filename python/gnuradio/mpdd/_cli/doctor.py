"""Check the installation, and explain what is wrong with it."""

import argparse

from _mpdd_launcher.doctor import report


def add_arguments(_: argparse.ArgumentParser) -> None:
    """It has none of its own."""


def run(arguments: argparse.Namespace) -> int:
    return report(arguments.json)
