"""The eight models: a buying rule, with or without a price ladder."""

from typing import NamedTuple

from mpp.errors import InputError, did_you_mean

RULES = ("rank", "max", "min", "gain")
MODELS = tuple(f"{rule}-{order}" for rule in RULES for order in ("pl", "npl"))
OBJECTIVES = ("revenue", "profit")


class Model(NamedTuple):
    rule: str
    has_ladder: bool

    @classmethod
    def parse(cls, name: str) -> "Model":
        if name not in MODELS:
            raise InputError(f'Unknown model "{name}". {did_you_mean(str(name), MODELS)}')
        rule, order = name.split("-")
        return cls(rule, order == "pl")

    @property
    def name(self) -> str:
        return f"{self.rule}-{'pl' if self.has_ladder else 'npl'}"
