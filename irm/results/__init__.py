"""Every figure that is printed anywhere, as types: nothing is calculated here.

`format.ResultsFile` is results.json, `full.RunResults` adds all that the reports print, and
`Results` shows the former as DataFrames.
"""

from irm.results.frames import Results

__all__ = ["Results"]
