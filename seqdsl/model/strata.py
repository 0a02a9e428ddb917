"""The factors by which a test is stratified."""

from dataclasses import dataclass
from typing import Annotated

from seqdsl.language import arguments
from seqdsl.language.arguments import Takes
from seqdsl.language.declaration import DesignError


@dataclass(frozen=True)
class Stratified:
    """The test is stratified by these factors. Each combination of their levels is a stratum.

    The test is then the stratified log-rank test, Miettinen and Nurminen's test with
    Mantel-Haenszel weights, or the t-test of the mean difference adjusted for strata. The planned
    figures are those without strata. `monitor` needs the factors' columns, in `strata()`.

    factors: Each factor's wording in the document.

    Example:
        stratified("region", "performance status")
    """

    factors: Annotated[tuple[tuple[str, ...], ...], Takes("a text", arguments.texts)]

    def __post_init__(self) -> None:
        if not self.names or not all(name.strip() for name in self.names):
            raise DesignError(
                "stratified() needs its factors", 'name them, as in stratified("region")'
            )

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for given in self.factors for name in given)
