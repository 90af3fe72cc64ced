from django.contrib.auth.hashers import Argon2PasswordHasher


class Argon2Hasher(Argon2PasswordHasher):
    """Argon2id at 19 MiB. At Django's 100 MiB, a few simultaneous sign-ins would triple a worker's memory."""

    memory_cost = 19 * 1024
    time_cost = 2
    parallelism = 1
