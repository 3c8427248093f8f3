"""The points of a line on a chart."""

from irm.results.detail import Detail


class Curve(Detail):
    """Two lists of one length. The field that holds a curve says what x and y are."""

    x: list[float]
    y: list[float]
