"""Reports: each is described once as a `Document`, and rendered to HTML and to Excel.

They read `RunResults` and the store's `Record`. They may add up a column or take a ratio of
printed figures; any other figure comes from the results.
"""
