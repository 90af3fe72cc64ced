from audit.admin import timeline

__all__ = ["timeline"]
