"""(5a) Risk measures, tolerance statements, risk preference and capital."""
