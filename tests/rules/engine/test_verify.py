import pytest

from rules.engine import Vocabulary, compile_rule, verify

VOCABULARY = Vocabulary(outcomes={"HOLD", "RELEASE"}, lists={"Zones", "Banks"}, features={"card.uses"})


def spans(source, **options):
    return [(p.line, p.column, p.end_line, p.end_column) for p in verify(source, VOCABULARY, **options).errors]


def test_references_come_once_each_in_order_of_appearance():
    source = (
        "# $old @Gone !NOPE\n"
        "if $zone in @Zones and $card.bank in @Banks and $zone != '$5 @home!now':\n"
        "    return !release\n"
        "if stat[card.uses] and $zone in @Zones:\n"
        "    return !HOLD"
    )
    expected = (("card.bank", "zone"), ("Zones", "Banks"), ("RELEASE", "HOLD"), ("card.uses",))
    assert verify(source, VOCABULARY).valid
    for found in (verify(source, VOCABULARY), compile_rule(source)):
        assert (found.params, found.lists, found.outcomes, found.features) == expected


@pytest.mark.parametrize(
    ("source", "params"),
    [
        ("t['a']['b']", ("a.b",)),
        ("t['items'][0]['sku']; $items[0]['sku']", ("items",)),
        ("t.get('a'); 'b' in t; t[$key]['c']", ("key",)),
        ("$email.lower(); $a.b.get('c'); t['x'].strip()", ("a.b", "email", "x")),
        ("[t['sku'] for t in t['items']]", ("items",)),
        ("t = t['card']\nt['bin']; $amount", ("amount", "card")),
    ],
)
def test_params_are_the_fields_that_the_rule_reads(source, params):
    assert verify(source).params == params


def test_references_are_found_even_when_the_rule_does_not_parse():
    verdict = verify("if $a in @Zones and stat[x.y] ? (\n  return !hold")
    assert (verdict.valid, verdict.params) == (False, ())
    assert (verdict.lists, verdict.outcomes, verdict.features) == (("Zones",), ("HOLD",), ("x.y",))


def test_unknown_names_are_errors_only_against_a_vocabulary():
    source = "if $a in @zones or $b in @zones or stat[card.gone]:\n    return !block"
    assert verify(source).valid
    messages = [problem.message for problem in verify(source, VOCABULARY).errors]
    assert [message.split("'")[1] for message in messages] == ["zones", "card.gone", "BLOCK"]


@pytest.mark.parametrize(
    ("source", "span"),
    [
        ("x = 1\nif $a in @Ghosts:\n    return !HOLD", (2, 10, 2, 17)),
        ("if $a:\r\n\treturn !BLOCK", (2, 9, 2, 15)),
        ("if $amount > > 5:\n    return !HOLD", (1, 14, 1, 15)),
        ("x = 1\ny = 2\nif x > y\n    return !HOLD", (3, 9, 3, 9)),
        ("é = '😀' + $a.b + amount", (1, 18, 1, 24)),
        ("é = '😀' + $a.b + * 2", (1, 18, 1, 19)),
        ("\n\t  x = 1\r\n\t  y = x + oops", (3, 12, 3, 16)),
        ("    if $a >:\n        pass", (1, 12, 1, 13)),
        ("x = '''é\né''' + oops", (2, 8, 2, 12)),
        ("if $a:\n  return!HOLD if $a else (\n    None)", (2, 9, 3, 10)),
        ("x = max($a,\n  1", (1, 8, 1, 9)),
        ("\ufeffoops", (1, 2, 1, 6)),
    ],
)
def test_an_error_spans_the_text_as_it_was_submitted(source, span):
    assert spans(source) == [span]


def test_every_error_is_reported_in_order_of_position():
    assert spans("x = amount + eval(1)\nimport os\nreturn !NOPE") == [
        (1, 5, 1, 11),
        (1, 14, 1, 18),
        (2, 1, 2, 10),
        (3, 8, 3, 13),
    ]


@pytest.mark.parametrize(
    ("source", "valid"),
    [
        ("if $a: return !release\nfor x in $b: return (!RELEASE)", True),
        ("x = !RELEASE", False),
        ("if $a: return !RELEASE\nreturn", False),
        ("if $a: return !RELEASE\nreturn None", False),
        ("if $a: return !RELEASE\nreturn !HOLD", False),
    ],
)
def test_an_allowlist_rule_returns_one_outcome_and_nothing_else(source, valid):
    assert verify(source, VOCABULARY).valid
    assert verify(source, VOCABULARY, only_outcome="RELEASE").valid is valid
