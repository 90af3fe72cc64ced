"""Every limit on a rule. docs/rule-language.md states them for analysts."""

# The text
MAX_SOURCE_LENGTH = 50_000
MAX_SYNTAX_DEPTH = 400
MAX_COMPILED_DEPTH = 700  # Python 3.11 compiles a tree within its recursion limit of 1,000, less the caller's frames.
MAX_FEATURES = 10
MAX_PATTERN_BYTES = 8 << 20
MAX_PATTERN_INSTRUCTIONS = 500_000

# One run
MAX_PASSES = 100_000
MAX_SIZE = 1_000_000
MAX_INTEGER_BITS = 4_096
MAX_SECONDS = 1.0
MAX_NESTING = 100
MAX_HELD = 20_000_000
MAX_KEYS_PER_HASH = 128
MAX_PATTERN_STEPS = 100_000_000
MAX_OUTCOME_LENGTH = 255
