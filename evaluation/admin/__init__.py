from evaluation.admin import decisions, dry_runs, examples, exports, first_steps, imports, labels, preview, rule_panels

__all__ = ["decisions", "dry_runs", "examples", "exports", "first_steps", "imports", "labels", "preview", "rule_panels"]
