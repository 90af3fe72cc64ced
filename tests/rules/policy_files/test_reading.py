import io

import pytest

from rules.policy_files.format import nodes
from rules.policy_files.format.faults import PolicyFileError
from rules.policy_files.format.reading import policy_read
from tests.rules.policy_files.conftest import SAMPLE, edited

HEAD = "precedent_policy: 1\n"
LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 12))
DEEP_ALIASES = "a0: &a0 []\n" + "".join(f"a{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 200))


def read(content):
    result = policy_read(io.BytesIO(content.encode() if isinstance(content, str) else content))
    if result.faults:
        raise PolicyFileError(result.faults)
    return result.policy


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "windows-1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(encoding, line_end):
    assert read(SAMPLE.replace("\n", line_end).encode(encoding)) == read(SAMPLE)


@pytest.mark.parametrize("word", ["NO", "007", "1.10", "null", "true", "2026-01-01", "1_000", "12:30"])
def test_unquoted_text_stays_text(word):
    text = edited("'007'", word, "HIGH_AMOUNT", word, "Montant élevé", word, "CIDR", "STRING", "192.0.2.0/24", word)

    policy = read(text)

    assert policy.lists[0].entries[0] == policy.rules[0].name == policy.rules[0].description == word
    assert policy.identity_rules[0].conditions[0]["value"] == word


def test_an_event_has_the_types_of_json():
    event = (
        read(edited("amount: 5000", "{a: NO, b: 007, c: 1.0, d: 1, e: true, f: ~, g: '1'}")).rules[0].examples[0].event
    )

    assert repr(list(event.values())) == "['NO', '007', 1.0, 1, True, None, '1']"


def test_a_whole_number_may_have_a_point():
    assert read(edited("order: 7", "order: 7.0")) == read(SAMPLE)


def test_aliases_and_merges_work():
    rules = read(HEAD + "rules:\n- &a {name: A, status: draft, logic: pass}\n- {<<: *a, name: B}").rules

    assert [(rule.name, rule.logic) for rule in rules] == [("A", "pass"), ("B", "pass")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "The file is empty"),
        ("a,b\n1,2", "not a policy file"),
        ("rules:\n- name: A", "not a policy file"),
        (b"\x89PNG\0\0\0\x01\x02", "binary"),
        ("precedent_policy: 2", "Line 1: This release reads only version 1"),
        (HEAD + "rules: []\nrules: []", "Line 3: The key 'rules' is already on line 2"),
        ('{"rules": [],\n"rules": []}', "Line 2: The key 'rules' is already on line 1"),
        (HEAD + "list: []", "Line 2: Unknown key 'list'. Did you mean 'lists'"),
        (HEAD + "outcomes:\n- A\n- a", "Line 4, outcome 'A': It is already on line 3"),
        (HEAD + "rules:\n- name: A", "Line 3, rule 'A': The key 'status' is missing"),
        (HEAD + "rules: 3", "Line 2: Expected a list"),
        (HEAD + "lists:\n- name: A\n  entries:\n  -\n", "Line 5, list 'A': entries: This may not be empty"),
        (HEAD + "outcomes: !!python/name:os.getcwd", "Line 2: Tags such as"),
        (HEAD + "outcomes: [*a]", "Line 2: No complete value"),
        (HEAD + "outcomes: &a [*a]", "Line 2: No complete value"),
        (HEAD + 'outcomes: ["\\0"]', "Line 2: Text may not contain a NUL"),
        (HEAD + "# \x07", "Line 2: The character"),
        (HEAD + "rules:\n\t- x", "Line 3: Malformed YAML.*not tabs"),
        ('// saved\n{\n"rules": []}', "JSON has none"),
        (f"```yaml\n{HEAD}```", "backquotes"),
        ("precedent_policy:\xa01\nrules: []", "non-breaking space"),
        (HEAD + "---\n" + HEAD, "Line 3: A second document"),
        ('[\n{"a" 1}]', "Line 2: Malformed JSON"),
        (edited("5000", "1e999"), "must be finite"),
        (edited("5000", "9" * 5000), "at most 4,300 digits"),
        (LAUGHS, "Aliases may repeat at most"),
        (DEEP_ALIASES, "nested at most"),
        ("a: " + "[" * 100_000, "Line 1: .*nest"),
        ("- " * 100_000, "nested at most"),
        ("[" * 100_000, "nested at most"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_a_bad_file_is_refused_with_its_cause(content, message):
    with pytest.raises(PolicyFileError, match=message):
        read(content)


@pytest.mark.parametrize(("limit", "message"), [("MAX_BYTES", "MB"), ("MAX_VALUES", "at most 20 values")])
def test_a_file_over_a_limit_is_refused(monkeypatch, limit, message):
    monkeypatch.setattr(nodes, limit, 20)

    with pytest.raises(PolicyFileError, match=message):
        read(SAMPLE)
