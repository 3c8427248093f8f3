"""Typed settings: the keys of a model file."""

from irm.model.root import Model

__all__ = ["Model"]
