"""Opens what this release or an earlier one stored."""
