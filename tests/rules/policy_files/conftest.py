import json
from pathlib import Path

import pytest
from django.core.management import CommandError

from accounts.models import Organisation
from audit.models import AuditEntry
from rules.models import ChangeRequest, EntityKey

SAMPLE = Path(__file__).with_name("policy.yaml").read_text(encoding="utf-8")
EVENT = {"amount": 2000, "country": "FR", "card": "c1"}


def edited(*replacements, text=SAMPLE):
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return text


def line_of(text, fragment):
    return text[: text.index(fragment)].count("\n") + 1


class Files:
    """The two commands, for one organisation."""

    def __init__(self, org, run_command, folder):
        self.org, self.run_command, self.path = org, run_command, folder / "policy.yaml"

    def export(self):
        return self.run_command("export_policy", "--org", self.org.name)

    def load(self, content, *flags):
        self.path.write_bytes(content.encode() if isinstance(content, str) else content)
        return self.run_command("import_policy", self.path, "--org", self.org.name, *flags)

    def changes(self, content, *flags):
        return json.loads(self.load(content, "--json", *flags))["changes"]

    def refusal(self, content, *flags):
        """The message of an import that fails, having checked that a dry run gives it too and that nothing changed."""
        before, messages = self.state(), []
        for mode in (["--dry-run"], []):
            with pytest.raises(CommandError) as raised:
                self.load(content, *flags, *mode)
            messages.append(str(raised.value))
        assert messages[0] == messages[1]
        assert self.state() == before
        return messages[0]

    def state(self):
        versions = Organisation.objects.values_list("policy_version", "identity_version").get(pk=self.org.org_id)
        counts = [model.objects.for_org(self.org.org_id).count() for model in (AuditEntry, ChangeRequest, EntityKey)]
        return versions, counts, self.export()

    def rules(self):
        return {rule["rid"]: rule for rule in self.org.ok("GET", "/rules")["rules"]}

    def outcome(self, **event):
        return self.org.decide(EVENT | event)["resolved_outcome"]


@pytest.fixture
def empty(other_org, run_command, tmp_path):
    return Files(other_org, run_command, tmp_path)


@pytest.fixture
def bare(org, run_command, tmp_path):
    return Files(org, run_command, tmp_path)


@pytest.fixture
def files(bare):
    """`org`, with the sample policy."""
    bare.load(SAMPLE)
    return bare
