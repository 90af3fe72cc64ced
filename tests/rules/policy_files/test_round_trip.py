import io

import yaml
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from core.actor import Actor
from core.storable_json import write_json
from rules.identity.services.rules import identity_rule_create
from rules.policy_files.format import specs
from rules.policy_files.format.reading import policy_read
from rules.policy_files.format.writing import policy_write
from rules.services import examples, lifecycle, lists, rules
from rules.services.policy_cache import forget_policies
from tests.rules.policy_files.conftest import SAMPLE

AWKWARD = [
    *(
        "NO",
        "007",
        "1.0",
        "1.10",
        "1e3",
        "null",
        "~",
        "true",
        "y",
        "<<",
        "=",
        "2026-01-01",
        "1:30",
        "0x1F",
        "---",
        "...",
    ),
    *(
        "\r\n",
        "\r",
        "\n",
        "\t",
        " ",
        "\x85",
        "\u2028",
        "\xa0",
        "\ufeff",
        "\x1b",
        "😀",
        "é",
        "#",
        ": ",
        "- ",
        "'",
        '"',
        "\\",
    ),
    *("!HOLD", "*a", "&a", "[", "{", "|", ">", "%", "@", "word"),
]
characters = st.characters(exclude_categories=["Cs"], exclude_characters="\0")
texts = st.lists(st.sampled_from(AWKWARD) | characters, min_size=1, max_size=5).map("".join)
scalars = st.sampled_from([None, True, "", 1, 1.0, -0.0, 1e22, 1e-7, 10**40]) | st.floats(-1e300, 1e300) | texts
values = st.recursive(scalars, lambda inner: st.lists(inner) | st.dictionaries(texts, inner), max_leaves=5)
objects = st.dictionaries(texts | st.just(""), values, max_size=3)


@settings(max_examples=100)
@given(texts, texts, objects)
def test_any_text_and_json_is_read_back_exactly_by_us_and_by_other_readers(name, logic, event):
    example = specs.ExampleSpec(name=name, event=event, expected=None)
    rule = specs.RuleSpec(name=name, description=logic, status="draft", logic=logic, examples=[example])
    text = "".join(policy_write(specs.PolicySpec(rules=[rule], lists=[specs.ListSpec(name=name, entries=[logic])])))

    read, other = policy_read(io.BytesIO(text.encode())), yaml.safe_load(text)
    assert (read.faults, read.policy.rules, read.policy.lists[0].entries) == ([], [rule], [logic])
    assert write_json(read.policy.rules[0].examples[0].event) == write_json(event)
    assert (other["rules"][0]["name"], other["rules"][0]["logic"]) == (name, logic)
    assert write_json(other["rules"][0]["examples"][0]["event"]) == write_json(event)


def test_a_policy_of_awkward_text_gives_the_same_document_and_decisions_elsewhere(bare, empty):
    actor = Actor.for_command(bare.org.org_id, "test")
    line_ends, indents = st.sampled_from(["\n", "\r\n", "  \n"]), st.sampled_from(["\t", "    "])
    shapes = st.tuples(st.sampled_from(["A", "007"]), st.integers(1, 2), st.booleans(), line_ends, indents)

    @settings(max_examples=8)
    @given(st.lists(texts, min_size=1, max_size=3), st.lists(shapes, min_size=1, max_size=3), objects)
    def check(words, rule_shapes, data):
        with transaction.atomic():
            forget_policies()
            lists.entries_add(actor, lists.list_create(actor, name="Words").pk, values=words)
            for outcome, (name, order, active, end, indent) in zip(
                ["HOLD", "CANCEL", "RELEASE"], rule_shapes, strict=False
            ):
                logic = f"if $word in @Words:  # 😀{end}{indent}return !{outcome}{end}"
                rule = rules.rule_create(actor, name=name, description=words[0], logic=logic, execution_order=order)
                event = {**data, "word": words[-1]}
                examples.example_create(actor, rule.pk, name=words[0], event_data=event, expected=outcome)
                if active:
                    lifecycle.rule_promote(actor, rule.pk)
            decision = {"decision": words[0], "params": data}
            identity_rule_create(
                actor,
                **dict.fromkeys(["name", "category", "description"], words[0]),
                **dict.fromkeys(["on_match", "on_no_match", "default_decision"], decision),
                tags=words,
                criteria="any",
                conditions=[{"fact": words[0], "type": "ARRAY", "operator": "in", "value": words}],
            )
            bare.org.ok("PUT", "/settings/runtime", {"main_rule_execution_mode": "first_match"})

            document = bare.export()
            empty.load(document)
            assert empty.export() == document
            assert bare.changes(document, "--prune") == []
            for word in (*words, "another"):
                assert empty.outcome(word=word) == bare.outcome(word=word)
            transaction.set_rollback(True)

    bare.org.ok("GET", "/rules")  # signs in before the first rollback
    check()


def test_an_export_is_the_file_that_was_imported(files, tmp_path):
    files.run_command("export_policy", "--org", files.org.name, "--output", tmp_path / "out.yaml")

    assert (tmp_path / "out.yaml").read_bytes() == SAMPLE.encode()
    assert [files.outcome(), files.outcome(country="NO"), files.outcome(card="staff")] == ["HOLD", "REVIEW", "RELEASE"]


def test_an_unchanged_export_changes_nothing(files):
    before = files.state()

    assert files.load(SAMPLE, "--prune") == "No changes.\n"
    assert files.state() == before


def test_rules_that_could_not_be_typed_today_travel_too(bare, empty):
    org = bare.org
    gone = org.ok("POST", "/user-lists", {"name": "Gone"})["list"]["id"]
    for name in ("OLD", "PASS"):
        org.ok("POST", "/outcomes", {"outcome_name": name})
    for action in ("archive", "pause"):
        org.ok("POST", f"/rules/{org.rule('if $card in @Gone: return !HOLD')}/{action}")
    example = {"name": "any", "event_data": {}, "expected": "OLD"}
    org.ok("POST", f"/rules/{org.rule('return !OLD')}/examples", example)
    org.rule("if $card == 'staff': return !RELEASE", evaluation_lane="allowlist")
    org.ok("DELETE", f"/user-lists/{gone}")
    org.ok("DELETE", "/outcomes/OLD")
    org.ok("PUT", "/settings/runtime", {"neutral_outcome": "PASS"})
    org.ok("DELETE", "/outcomes/CANCEL")

    document = bare.export()
    empty.load(document, "--prune")

    assert empty.export() == document
    assert [empty.outcome(), empty.outcome(card="staff")] == ["OLD", "RELEASE"]
    assert bare.changes(document, "--prune") == []


def test_a_rule_with_a_candidate_travels_without_it_and_stays_frozen(files):
    files.org.ok("POST", f"/rules/{files.rules()['HIGH_AMOUNT']['r_id']}/shadow", {"logic": "return !CANCEL"})

    assert files.export() == SAMPLE
    assert files.changes(SAMPLE) == []
    assert "'HIGH_AMOUNT' has a shadow" in files.refusal(SAMPLE.replace("> 1000", "> 900"))
    assert len(files.changes(SAMPLE.replace("order: 1", "order: 3"))) == 1


def test_namesakes_are_matched_by_likeness(bare):
    first, second, third = (bare.org.rule(f"if $amount > {n}: return !HOLD", rid="SAME") for n in (1, 2, 3))
    document = yaml.safe_load(bare.export())
    del document["rules"][0]
    document["rules"][1]["order"] = 1

    bare.load(yaml.safe_dump(document), "--prune")

    assert [rule["r_id"] for rule in bare.org.ok("GET", "/rules")["rules"]] == [third, second]
    assert bare.org.api.get(f"/rules/{first}").status_code == 404
