"""Where the staged build and PostgreSQL's programs are, and how to run them."""

import os
import shlex
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]


class CommandFailed(Exception):
    """A program ended with a status other than 0."""


def clean_environment() -> dict[str, str]:
    """The environment, less the PG* variables that could lead a client to another server, and
    less RUST_BACKTRACE, which would put a backtrace into every error."""
    return {
        name: value
        for name, value in os.environ.items()
        if name == "PG_CONFIG" or not name.startswith(("PG", "RUST_BACKTRACE"))
    }


def run(
    *command: object, check: bool = True, env: Mapping[str, str] | None = None, **options: Any
) -> subprocess.CompletedProcess[str]:
    """Runs a program and captures its output. `env` adds to the environment."""
    words = [str(word) for word in command]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    result = subprocess.run(
        words, env={**clean_environment(), **(env or {})}, text=True, check=False, **options
    )
    if check and result.returncode != 0:
        output = (result.stdout or "") + (result.stderr or "")
        raise CommandFailed(f"{shlex.join(words)} ended with {result.returncode}\n{output}")
    return result


@cache
def pg_config(name: str) -> str:
    return run(os.environ.get("PG_CONFIG", "pg_config"), f"--{name}").stdout.strip()


def postgres_program(name: str) -> Path:
    return Path(pg_config("bindir")) / name


@dataclass(frozen=True)
class Build:
    """The program, and a directory that holds the extension's files at their installed paths."""

    program: Path
    extension: Path

    @staticmethod
    def staged(profile: str | None = None) -> "Build":
        profile = profile or os.environ.get("FAREBOX_PROFILE", "dev")
        stage = ROOT / "target" / "stage" / profile
        if not stage.is_dir():
            raise FileNotFoundError(f"{stage} is missing: run `make build PROFILE={profile}`")
        return Build(stage / "bin" / "farebox", stage / "extension")


def farebox(*arguments: object, **options: Any) -> subprocess.CompletedProcess[str]:
    """Runs the staged program. Takes the options of `run`."""
    return run(Build.staged().program, *arguments, **options)


def real_data() -> Path | None:
    """The folder that FAREBOX_DATA names, relative to the repository; None where it is unset."""
    value = os.environ.get("FAREBOX_DATA")
    if not value:
        return None
    folder = (ROOT / value).resolve()
    if not folder.is_dir():
        raise FileNotFoundError(f"FAREBOX_DATA is {value}, but there is no folder {folder}")
    return folder
