from django.db import models


class ServerKey(models.Model):
    """The one key pair with which identity clients of every organisation encrypt their headers."""

    ONLY = 1

    id = models.PositiveSmallIntegerField(primary_key=True, default=ONLY)
    private_key = models.TextField(help_text="Encrypted under the secret key")
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return "The server's key pair"
