"""Private PostgreSQL clusters that run a staged build, for the tests, the demo and benchmarks.

with Cluster.temporary() as cluster, cluster.create_database("city") as db:
    load_sample(db)
    print(db.rows("SELECT * FROM fare_accessibility('grid', 60, 5.00)"))
"""

from .build import ROOT, Build, CommandFailed, farebox, real_data, run
from .cluster import Cluster
from .database import Database
from .sample import SAMPLE, build_sample, load_sample

__all__ = [
    "ROOT",
    "SAMPLE",
    "Build",
    "Cluster",
    "CommandFailed",
    "Database",
    "build_sample",
    "farebox",
    "load_sample",
    "real_data",
    "run",
]
