import pytest

from analytics.quality_maths import metric, summary


@pytest.mark.parametrize(
    ("true", "predicted", "actual", "figures"),
    [(1, 2, 3, (0.5, 0.3333, 0.4)), (0, 2, 3, (0, 0, 0)), (0, 0, 3, (None, 0, None)), (0, 2, 0, (0, None, None))],
)
def test_a_figure_is_null_only_on_a_zero_divisor(true, predicted, actual, figures):
    found = metric("HOLD", "FRAUD", true=true, predicted=predicted, actual=actual)
    assert (found["precision"], found["recall"], found["f1"]) == figures
    assert (found["false_positive"], found["false_negative"]) == (predicted - true, actual - true)


@pytest.mark.parametrize(("end", "best", "worst"), [("first", "A", "C"), ("last", "C", "A")])
def test_the_caller_chooses_the_best_of_equals(end, best, worst):
    found = summary([metric(name, "L", true=1, predicted=2, actual=2) for name in "BCA"], best_of_equals=end)
    assert (found["best_pair"], found["worst_pair"]) == (f"{best} -> L", f"{worst} -> L")


def test_averages_leave_out_null_figures():
    metrics = [metric("A", "L", true=1, predicted=2, actual=2), metric("B", "L", true=0, predicted=0, actual=2)]
    assert list(summary(metrics, best_of_equals="last").values()) == [2, 0.5, 0.25, 0.5, "A -> L", "A -> L"]
    assert list(summary([], best_of_equals="last").values()) == [0, None, None, None, None, None]
