"""Reports: each is described once as a `Document`, and rendered to HTML and to Excel."""
