"""Generated rules against Python itself, and generated text against the promise of a verdict."""

import re
import warnings
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rules.engine import FUNCTION_NAMES, METHOD_NAMES, LimitExceeded, RuleError, compile_rule, describe, verify
from rules.engine.runtime import methods
from tests.rules.engine.helpers import no_warnings, order, run, scope
from tests.rules.engine.random_rules import fill

thorough = settings(max_examples=200)

# Templates by the type that they give, so that most generated rules run to the end.
FORMS = {
    "N": (
        "0; 3; -2; 2.5; True; $amount; $rate; n; (N + N); (N - N); (N * N); (N / N); (N // N); (N % N); (N ** 2); "
        "(N if B else N); (-N); len(L); len(S); abs(N); round(N, -1); max(N, N); min(L, default=N); L[-1]; S.find(S); "
        "sum(int(v) for v in L); L.count(N); L.index(N); len(set(L) ^ set(L)); {v: N for v in L}.get(N, 0)"
    ),
    "S": (
        "''; 'a'; 'a b,A'; $email; $card.bin; s; (S + S); (S * 2); S[1:]; S[::-1]; S.upper(); S.strip(S); "
        "S.replace(S, S); str(N); str(L); S.join(@ids); S.rpartition('a')[0]; str(S.rsplit(S, 1)); (S or S); "
        "str(list(zip(S, enumerate(L))))"
    ),
    "L": (
        "[]; [1, 2]; [n]; a; b; [3, 1, 3]; [N, N]; (L + L); (L * 2); L[:2]; sorted(L); list(reversed(L)); "
        "[v + N for v in L if B]; [v * w for v in L for w in L]; list(range(len(S))); sorted(set(L).union(L)); "
        "sum([L, L], [])"
    ),
    "B": (
        "False; $coupon; (n > 1); (s in @ids); (a is b); (n in a); (N < N <= N); (L == L); (L < L); (S in S); "
        "(N not in L); (L in [L]); (B and B); (not B); any(v > N for v in L); S.startswith(S); (N == S); (N > S); "
        "isinstance(N, int)"
    ),
}
STATEMENTS = [
    *("n = N", "n += N", "s += S", "n, s = N, S", "a = L", "b = a", "a += L", "b *= 2", "a.append(N)", "b.extend(L)"),
    "if B: n -= N\nelif B: return [N]\nelse: s = S",
    "for k in tuple(L):\n  if B: continue\n  n += k\n  if B: break\nelse: a.append(N)",
]


def in_python(source):
    source = re.sub(r"\$(\w+)(\.bin)?", lambda field: f"t['{field[1]}']" + "['bin']" * bool(field[2]), source)
    namespace = {}
    with warnings.catch_warnings(action="ignore"):
        exec("def rule(t):\n " + source.replace("@ids", "['5', 'b', '😀']").replace("\n", "\n "), namespace)
    try:
        return repr(namespace["rule"](order()))
    except (ArithmeticError, LookupError, TypeError, ValueError):
        return "error"


@thorough
@given(st.randoms(use_true_random=True))
def test_a_generated_rule_gives_what_python_gives(pick):
    body = [fill(pick.choice(STATEMENTS), FORMS, pick, pick.randrange(3)) for _ in range(pick.randrange(4))]
    source = "\n".join(
        ["n = 2; s = 'b'; a = [1]; b = [2, 0]", *body, fill("return [n, s, a, b, N, S, L, B]", FORMS, pick, 2)]
    )
    try:
        result = repr(run(source))
    except RuleError as error:
        assert not isinstance(error, LimitExceeded), source
        result = "error"
    assert result == in_python(source), source


short = st.text("ab", max_size=8)
bound = st.none() | st.integers(-9, 9)


@thorough
@given(short, st.text("ab", min_size=1, max_size=3), bound, bound, st.integers(-1, 2))
def test_the_string_methods_for_long_text_agree_with_python(text, part, start, end, most):
    calls = {"rfind": (part, start, end), "rsplit": (part, most)}
    calls |= dict.fromkeys(["rpartition", "strip", "lstrip", "rstrip"], (part,))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(methods, "_QUICK_PRODUCT", 0)
        for name, arguments in calls.items():
            assert methods.GUARDED_METHODS[name].call(text, *arguments) == getattr(text, name)(*arguments)


def assert_only_a_verdict(source):
    with no_warnings():
        verdict = verify(source)
    lines = re.split(r"\r\n|\r|\n", source)
    for problem in verdict.errors:
        assert b"\0" not in problem.message.encode()
        assert 1 <= problem.column <= len(lines[problem.line - 1]) + 1
        assert problem.end_line is None or (problem.line, problem.column) <= (problem.end_line, problem.end_column)
    if verdict.valid:
        with suppress(RuleError):
            assert " at 0x" not in (describe(compile_rule(source).run(scope())) or "")


@thorough
@given(st.text(st.characters() | st.sampled_from("$@!'\"\\#\r\n\t\f (a\0\ud800")))
def test_any_text_gets_a_verdict(source):
    assert_only_a_verdict(source)


WORDS = (
    "$amount $tags $card.bin $x @ids !HOLD stat[card.uses] t x é _ 0 1.5 9e999 'a' '\\d' ''' f'{x}' None "
    "if elif else for in not and or is return break lambda ( ) [ ] { } , : ; . = += == < + - * ** % | \\ # $ !"
)
TOKENS = [*WORDS.split(), " ", "\n", "\n  ", "\r\n", "\t"]


@thorough
@given(st.lists(st.sampled_from(TOKENS), max_size=12), st.sampled_from(["", " "]))
def test_any_run_of_tokens_gets_a_verdict(tokens, separator):
    assert_only_a_verdict(separator.join(tokens))


VALUES = "0 -1 2.5 9e999 None 'a' $tags $card $paid @ids {1} () range(3) zip($tags) t.items() $paid-$opened"


@thorough
@given(
    st.sampled_from(FUNCTION_NAMES + METHOD_NAMES), st.lists(st.sampled_from(VALUES.split()), min_size=1, max_size=4)
)
def test_any_call_gives_a_value_or_a_rule_error(name, values):
    callee = name if name in FUNCTION_NAMES else f"({values.pop()}).{name}"
    assert_only_a_verdict(f"return {callee}({', '.join(values)})")
