"""The base of the records that only `RunResults` holds."""

from pydantic import ConfigDict

from irm.results.format import Record


class Detail(Record):
    """A record of results.json is extended by naming it first, and this second."""

    # No schema is published for these, and reading their docstrings would slow every start.
    model_config = ConfigDict(use_attribute_docstrings=False)
