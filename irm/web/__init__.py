"""The page of `irm serve`. It passes forms to the jobs, and shows the reports' sections."""
