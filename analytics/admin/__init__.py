from analytics.admin import alerts, backtests, bell, dashboard, experiments, impact, labels, quality, reports, tuning

__all__ = [
    "alerts",
    "backtests",
    "bell",
    "dashboard",
    "experiments",
    "impact",
    "labels",
    "quality",
    "reports",
    "tuning",
]
