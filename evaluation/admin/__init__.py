from evaluation.admin import decisions, dry_runs, examples, first_steps, labels, preview, rule_panels

__all__ = ["decisions", "dry_runs", "examples", "first_steps", "labels", "preview", "rule_panels"]
