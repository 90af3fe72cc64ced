from evaluation.admin import decisions

__all__ = ["decisions"]
