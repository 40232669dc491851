"""Less work for Bokeh on each page, which is what limits a server with a class on it."""

from functools import cache
from typing import Any

from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.settings import settings

_IMMUTABLE = (type(None), bool, int, float, str)


@cache
def tune_bokeh() -> None:
    """Remember plain defaults, which Bokeh works out and validates anew at every reading.

    That is a third of the time of a page. The versions of Bokeh that the requirements allow have
    this method, and a test holds the defaults to be the same.
    """
    settings.perform_document_validation = False
    work_out, known = PropertyDescriptor._get_default, dict[tuple[type, str], Any]()

    def default(self: Any, model: Any) -> Any:
        themed, key = model.themed_values(), (type(model), self.name)
        if themed and self.name in themed:
            return work_out(self, model)
        if key in known:
            return known[key]
        value = work_out(self, model)
        if isinstance(value, _IMMUTABLE) and not self.has_unstable_default(model):
            known[key] = value
        return value

    PropertyDescriptor._get_default = default
