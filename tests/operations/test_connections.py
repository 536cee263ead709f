"""The loader connects as psql does: over TLS, and with a password from .pgpass."""

import harness
import pytest
from psycopg2.extensions import make_dsn

PASSWORD = "an invented: pass\\word"


def make_certificate(folder, name):
    certificate, key = folder / f"{name}.crt", folder / f"{name}.key"
    harness.run(
        *("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"),
        *("-nodes", "-days", 1, "-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"),
        *("-out", certificate, "-keyout", key),
    )
    return certificate


@pytest.fixture(scope="module")
def server():
    """Takes only encrypted connections on its port, and only with a password."""
    with harness.Cluster.temporary() as cluster:
        with cluster.create_database("city") as db:
            db.execute("CREATE ROLE loader LOGIN PASSWORD %s IN ROLE farebox_admin", PASSWORD)
        cluster.stop()
        make_certificate(cluster.data, "server")
        cluster.give_to_server(cluster.data)
        rules = cluster.data / "pg_hba.conf"
        rules.write_text(rules.read_text().replace("host ", "hostssl "))
        cluster.configure({"ssl": "on"})
        cluster.listen_on_loopback()
        cluster.start()
        yield cluster


@pytest.fixture
def password_file(server, tmp_path):
    file = tmp_path / ".pgpass"
    escaped = PASSWORD.replace("\\", "\\\\").replace(":", "\\:")
    file.write_text(f"127.0.0.1:{server.port}:city:loader:{escaped}\n")
    file.chmod(0o600)
    return file


@pytest.fixture
def load(server, farebox, sample_network, tmp_path):
    """Loads with the given connection parameters, as a user whose home is `tmp_path`."""

    def run(**parameters):
        address = {"host": "127.0.0.1", "port": server.port, "dbname": "city", "user": "loader"}
        arguments = ("--name", "sample", "--replace", "--db", make_dsn(**address, **parameters))
        return farebox("load", sample_network, *arguments, env={"HOME": str(tmp_path)}, check=False)

    return run


def test_a_verified_connection_with_the_password_in_pgpass(server, load, password_file):
    result = load(sslmode="verify-full", sslrootcert=str(server.data / "server.crt"))

    assert result.returncode == 0, result.stderr
    with server.connect("city") as db:
        assert "sample" in db.column("SELECT name FROM farebox.networks")


def test_the_pg_variables_name_the_server(server, farebox, sample_network, password_file):
    variables = {
        "PGHOST": "127.0.0.1",
        "PGPORT": str(server.port),
        "PGDATABASE": "city",
        "PGUSER": "loader",
        "PGSSLMODE": "require",
        "PGPASSFILE": str(password_file),
    }

    farebox("load", sample_network, "--name", "by_variables", env=variables)

    with server.connect("city") as db:
        assert "by_variables" in db.column("SELECT name FROM farebox.networks")


def test_a_certificate_from_another_authority_is_refused(load, password_file, tmp_path):
    result = load(sslmode="verify-full", sslrootcert=str(make_certificate(tmp_path, "another")))

    assert result.returncode != 0
    assert "certificate verify failed" in result.stderr


def test_this_server_does_insist_on_encryption(load, password_file):
    assert "no encryption" in load(sslmode="disable").stderr


def test_a_missing_password_is_explained_and_a_wrong_one_is_not_shown(load):
    assert ".pgpass" in load(sslmode="require").stderr

    wrong = load(sslmode="require", password="not-the-password")
    assert "password authentication failed" in wrong.stderr
    assert "not-the-password" not in wrong.stdout + wrong.stderr
