"""The guided colony, with the keys of all its operators and kinds of ant."""

from collections.abc import Callable
from typing import Any

from pydantic import create_model, model_serializer

from aco.guided.colony import ANT_KINDS, GuidedColony
from aco.guided.parameters import MainParameters

_KEYS_OF_PARTS: dict[str, Any] = {
    key: (part.model_fields[name].annotation, part.model_fields[name])
    for part in (*GuidedColony.operators, *ANT_KINDS)
    for key, name in part.config_keys().items()
}


class Parameters(create_model("AllKeys", __base__=MainParameters, **_KEYS_OF_PARTS)):  # type: ignore[misc]
    @model_serializer(mode="wrap")
    def _without_unset_parts(self, dump: Callable[["Parameters"], dict[str, Any]]) -> dict[str, Any]:
        """A run records a part's key only if it was set, since there are over a hundred."""
        unset = _KEYS_OF_PARTS.keys() - self.model_fields_set
        return {key: value for key, value in dump(self).items() if key not in unset}


class Algorithm(GuidedColony):
    Parameters = Parameters
