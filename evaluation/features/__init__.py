"""The maths of features, apart from any database. Live evaluation, previews and replays all use this one copy."""
