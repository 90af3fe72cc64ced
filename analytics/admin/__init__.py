from analytics.admin import impact

__all__ = ["impact"]
