"""One formula: from its text to a syntax tree."""
