from analytics.admin import (
    alerts,
    backtests,
    bell,
    dashboard,
    experiments,
    impact,
    incidents,
    labels,
    quality,
    quality_pairs,
    reports,
    tuning,
)

__all__ = [
    "alerts",
    "backtests",
    "bell",
    "dashboard",
    "experiments",
    "impact",
    "incidents",
    "labels",
    "quality",
    "quality_pairs",
    "reports",
    "tuning",
]
