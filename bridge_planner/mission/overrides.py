"""The settings in force: the node's parameters, with the present request's overrides on top."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from bridge_planner.errors import BadInput
from bridge_planner.mission.settings import MissionSettings


class Overrides:
    def __init__(self, parameters: MissionSettings) -> None:
        self.in_force = self._parameters = parameters
        self.values: Mapping[str, Any] = {}

    def set(self, values: Mapping[str, Any]) -> None:
        try:
            self.in_force, self.values = dataclasses.replace(self._parameters, **values), values
        except BadInput:  # they clash with parameters that were set later, and those win
            self.in_force, self.values = self._parameters, {}

    def configure(self, parameters: MissionSettings) -> None:
        """Take new parameters. One that has changed ends its override."""
        old, self._parameters = self._parameters, parameters
        self.set(
            {k: v for k, v in self.values.items() if getattr(old, k) == getattr(parameters, k)}
        )
