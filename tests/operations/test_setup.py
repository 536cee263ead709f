"""scripts/setup, against stand-ins for the programs that would change this machine."""

import shutil

import harness
import pytest

# What the script needs in order to find out that everything else is missing.
BASIC_PROGRAMS = ["awk", "bash", "cut", "dirname", "env", "grep", "sed", "sort"]


@pytest.fixture
def machine(tmp_path):
    """A PATH on which nothing is installed, and whatever needs root is only written down."""

    class Machine:
        log = tmp_path / "log"

        def program(self, name, script):
            (tmp_path / name).write_text(f'#!/bin/sh\necho {name} "$@" >>{self.log}\n{script}\n')
            (tmp_path / name).chmod(0o755)

        def setup(self, system):
            (tmp_path / "os-release").write_text(f"ID={system}\n")
            environment = {
                "PATH": str(tmp_path),
                "HOME": str(tmp_path),
                "PG_CONFIG": "pg_config",
                "PYTHON": "python3",
                "SUDO_USER": "",
                "OS_RELEASE": str(tmp_path / "os-release"),
            }
            script = harness.ROOT / "scripts" / "setup"
            return harness.run(script, "build", "server", env=environment, check=False)

    for name in BASIC_PROGRAMS:
        (tmp_path / name).symlink_to(shutil.which(name))
    result = Machine()
    result.log.touch()
    result.program("sudo", 'exec "$@"')
    for name in ("apt-get", "mkdir", "tee", "chmod", "rm"):
        result.program(name, "")
    return result


def test_on_another_system_it_names_what_is_missing_and_changes_nothing(machine):
    result = machine.setup("fedora")

    assert result.returncode != 0
    for name in ("Rust", "PostgreSQL's server headers", "PostGIS", "psycopg2"):
        assert name in result.stderr
    assert machine.log.read_text() == ""


def test_on_debian_it_says_what_it_installs_and_keeps_clusters_from_being_made(machine):
    result = machine.setup("debian")

    assert "Installing with apt-get" in result.stdout
    assert "PostGIS" in result.stdout
    steps = [line for line in machine.log.read_text().splitlines() if not line.startswith("sudo")]
    (installing,) = (i for i, step in enumerate(steps) if "--yes install" in step)
    assert "-postgis-3" in steps[installing]
    assert any(step.startswith("tee") and "createcluster.d" in step for step in steps[:installing])
    assert any(step.startswith("rm") and "createcluster.d" in step for step in steps[installing:])
    # The stand-in installed nothing, and that does not pass for success.
    assert result.returncode != 0
    assert "still missing" in result.stderr


def test_it_will_not_restart_a_running_cluster_by_upgrading_it(machine):
    machine.program("apt-get", "echo 'Inst postgresql-15 [15.1-1] (15.2-1 Debian:12)'")
    machine.program("pg_lsclusters", "echo '15 main 5432 online postgres'")

    result = machine.setup("debian")

    assert result.returncode != 0
    assert "restart" in result.stderr
    assert "--yes" not in machine.log.read_text()
