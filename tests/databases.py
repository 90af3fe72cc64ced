from django.db import connection


def everything_stored():
    """Every row of every table as one text, to search for what must not be there."""
    with connection.cursor() as cursor:
        tables = connection.introspection.table_names(cursor)
        rows = []
        for table in tables:
            cursor.execute(f"SELECT * FROM {connection.ops.quote_name(table)}")
            rows += sorted(f"{table} {row}" for row in cursor.fetchall())
    return "\n".join(rows)
