"""(3a) Frequency and severity from history: likelihood, credibility, class plan, evidence."""
