"""Every figure that is printed anywhere, as types: nothing is calculated here.

`run.RunResults` holds the records of a run, each declared once in the file of its subject.
results.json is derived from them (see `record`), and `frames.Results` shows it as DataFrames.
"""
