"""What the settings need from the machine: the data folder, the secret key and the database."""

import os
import secrets
import ssl
import tempfile
from collections.abc import Collection
from contextlib import suppress
from ipaddress import IPv4Network, IPv6Network, ip_network
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import environ
from django.core.exceptions import ImproperlyConfigured
from platformdirs import user_data_path

ROOT = Path(__file__).resolve().parent.parent
IN_CHECKOUT = (ROOT / "manage.py").exists()

SQLITE_FILE, SECRET_KEY_FILE = "precedent.sqlite3", "secret_key"

ON, OFF = ("on", "true", "yes", "1"), ("off", "false", "no", "0")

env = environ.Env()


def setting(name: str, default: str = "") -> str:
    """Return an environment variable, or the default if it is empty or unset.

    django-environ is not used, since it takes a secret that starts with `$` for another variable's name.
    """
    return os.environ.get(name) or default


def several(name: str) -> list[str]:
    return [item for item in map(str.strip, setting(name).split(",")) if item]


def number(name: str, default: int, *, minimum: int = 1) -> int:
    text = setting(name, str(default))
    if not text.isdecimal() or int(text) < minimum:
        raise ImproperlyConfigured(f"{name} must be a whole number of {minimum} or more, not {text!r}.")
    return int(text)


def word(name: str, default: str, choices: Collection[str]) -> str:
    """Return a variable that must be one of the choices, in lower case. It may be set in any case."""
    text = setting(name, default).strip()
    if text.lower() not in choices:
        raise ImproperlyConfigured(f"{name} must be one of {', '.join(choices)}, not {text!r}.")
    return text.lower()


def switch(name: str, default: bool) -> bool:
    return word(name, str(default), ON + OFF) in ON


def url(name: str, default: str, *schemes: str) -> str:
    """Return a variable that must be a URL with one of these schemes.

    No error quotes it, since it may hold a password.
    """
    text, starts = setting(name, default), tuple(f"{scheme}://" for scheme in schemes)
    if text and not text.startswith(starts):
        raise ImproperlyConfigured(f"{name} must start with {' or '.join(starts)}.")
    return text


def host(name: str, address: str) -> str:
    """Return the URL's host as a `Host` header spells it, so an IPv6 address keeps its brackets."""
    with suppress(ValueError):
        if found := urlsplit(address).hostname:
            return f"[{found}]" if ":" in found else found
    raise ImproperlyConfigured(f"{name} must name a host, as https://precedent.example.com does.")


def networks(name: str) -> list[IPv4Network | IPv6Network]:
    try:
        return [ip_network(item, strict=False) for item in several(name)]
    except ValueError as error:
        raise ImproperlyConfigured(f"{name} must list networks such as 10.1.0.0/16: {error}.") from error


def certificates_file(name: str) -> str:
    """Return the full path of a PEM file that has certificates, or "" if the variable is not set."""
    if not setting(name):
        return ""
    path = Path(setting(name)).expanduser().resolve()
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except OSError as error:
        raise ImproperlyConfigured(
            f"{name} must name a PEM file with certificates: {path}: {error.strerror}."
        ) from error
    return str(path)


def data_folder() -> Path:
    default = ROOT / "var" if IN_CHECKOUT else user_data_path("precedent")
    folder = Path(setting("PRECEDENT_DATA_DIR", str(default))).expanduser().resolve()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        (folder / "queue").mkdir(exist_ok=True)
    except OSError as error:
        raise ImproperlyConfigured(f"PRECEDENT_DATA_DIR: cannot use {folder}: {error.strerror}.") from error
    return folder


def stored_secret_key(folder: Path) -> str:
    path = folder / SECRET_KEY_FILE
    if not path.exists():
        # Linked into place whole, so that processes which start together all read the same key.
        with tempfile.NamedTemporaryFile("w", dir=folder) as draft:
            draft.write(secrets.token_urlsafe(64))
            draft.flush()
            os.fsync(draft.fileno())
            try:
                os.link(draft.name, path)
            except FileExistsError:
                return path.read_text().strip()
    return path.read_text().strip()


def database(folder: Path) -> dict[str, Any]:
    config: dict[str, Any] = {"ENGINE": "django.db.backends.sqlite3", "NAME": str(folder / SQLITE_FILE)}
    if given := url("DATABASE_URL", "", "postgres", "postgresql", "sqlite"):
        config = env.db_url_config(given)

    if config["ENGINE"].endswith("sqlite3"):
        options: dict[str, Any] = {
            # A deferred transaction that later writes fails at once instead of waiting its turn.
            "transaction_mode": "IMMEDIATE",
            "timeout": 30,
            "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
        }
    else:
        options = {"connect_timeout": 3, "prepare_threshold": 5 if switch("PRECEDENT_PREPARE", True) else None}
    return {**config, "CONN_MAX_AGE": None, "OPTIONS": options | dict(config.get("OPTIONS", {}))}
