"""Short-lived rows behind sign-in. They are found by the hash of a secret, before any organisation is known."""

from django.db import models

from accounts.models.user import User


class Expiring(models.Model):
    expires_at = models.DateTimeField(db_index=True)

    class Meta:
        abstract = True


class Session(Expiring):
    """One refresh token that has not been used yet."""

    user = models.ForeignKey(User, models.CASCADE, related_name="sessions")
    digest = models.CharField(max_length=64, unique=True)

    def __str__(self) -> str:
        return f"Session of {self.user}"


class OneTimeToken(Expiring):
    """An open invitation or password reset."""

    class Purpose(models.TextChoices):
        INVITATION = "invitation"
        RESET = "reset"

    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    purpose = models.CharField(max_length=10, choices=Purpose)
    digest = models.CharField(max_length=64, unique=True)

    def __str__(self) -> str:
        return f"{self.get_purpose_display()} of {self.user}"


class Attempt(Expiring):
    """One try at a throttled action, such as signing in. It is a row so that every process counts it."""

    counter = models.CharField(max_length=64, db_index=True)
    is_pending = models.BooleanField(default=False, help_text="It may yet succeed, and then not count")

    def __str__(self) -> str:
        return f"Attempt counting until {self.expires_at}"
