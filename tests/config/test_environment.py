import pytest
from django.core.exceptions import ImproperlyConfigured

from config import environment
from core.build import build_version
from tests.servers import Installation


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("PRECEDENT_LOG_LEVEL", "loud"),
        ("PRECEDENT_HTTPS_ONLY", "ture"),
        ("PRECEDENT_RETENTION_DAYS", "90d"),
        ("PRECEDENT_PUBLIC_URL", "precedent.example.com"),
        ("PRECEDENT_PUBLIC_URL", "https://"),
        ("PRECEDENT_PUBLIC_URL", "http://[::1"),
        ("DATABASE_URL", "mysql://user:hunter2@db/precedent"),
        ("REDIS_URL", "user:hunter2@redis:6379"),
        ("PRECEDENT_WEBHOOK_NETWORKS", "10.0.0.0/33"),
        ("PRECEDENT_WEBHOOK_CA_FILE", __file__),
    ],
)
def test_a_mistyped_setting_is_one_line_that_names_it_and_no_password(tmp_path, name, value):
    done = Installation(tmp_path, **{name: value}).manage("check", check=False)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert done.stderr.startswith(f"{name} must ") and "hunter2" not in done.stderr


def test_a_switch_takes_the_usual_words_and_its_default_when_empty(monkeypatch):
    for value, expected in (("ON", True), ("1", True), ("False", False), ("no", False), ("", True)):
        monkeypatch.setenv("SWITCH", value)
        assert environment.switch("SWITCH", True) is expected
    monkeypatch.setenv("SWITCH", "2")
    with pytest.raises(ImproperlyConfigured):
        environment.switch("SWITCH", True)


def test_the_public_host_is_spelt_as_a_request_spells_it():
    assert environment.host("URL", "https://Precedent.example.com:8443") == "precedent.example.com"
    assert environment.host("URL", "http://[2001:db8::1]:8888") == "[2001:db8::1]"


def test_a_secret_key_may_start_with_a_dollar(tmp_path):
    installation = Installation(tmp_path, PRECEDENT_SECRET_KEY="$HOME")
    assert (
        installation.manage("shell", "-v0", "-c", "from django.conf import settings as s; print(s.SECRET_KEY)").stdout
        == "$HOME\n"
    )


def test_the_version_is_precedents_own(tmp_path):
    assert Installation(tmp_path).manage("--version").stdout.startswith(f"Precedent {build_version()}, on Django 5.2")
