import sqlite3
from contextlib import closing

from tests.servers import Installation


def test_sqlite_keeps_the_last_id_of_a_table_that_a_migration_copies(tmp_path):
    with Installation(tmp_path, DATABASE_URL="") as installation:
        installation.manage("migrate", "rules", "0001")
        with closing(sqlite3.connect(tmp_path / "precedent.sqlite3", isolation_level=None)) as database:
            database.execute("DELETE FROM sqlite_sequence WHERE name = 'rules_feature'")
            database.execute("INSERT INTO sqlite_sequence VALUES ('rules_feature', 41)")  # all since deleted
            installation.manage("migrate", "rules")
            assert database.execute("SELECT seq FROM sqlite_sequence WHERE name = 'rules_feature'").fetchall() == [
                (41,)
            ]
