"""The experiments of a sweep, with one extraction scheme for the codes of a fit.

Curves of two schemes would cross at the threshold of neither.
"""

from collections.abc import Sequence

from qembed_sim._extraction.scheme import Scheme
from qembed_sim._recipes.build import Design
from qembed_sim._results.values import as_key
from qembed_sim._sweep.plan.subjects import Source, about, series_settings
from qembed_sim._sweep.plan.variants import Variant


class Designs:
    """Builds the design of each code and variant when it, or another of its fit, is first taken."""

    def __init__(self, pairs: Sequence[tuple[Source, Variant]]) -> None:
        self._pairs = pairs
        self._fit_of = [
            as_key([source.family, series_settings(variant.recipe)]) for source, variant in pairs
        ]
        self._members: dict[str, list[int]] = {}
        for index, fit in enumerate(self._fit_of):
            self._members.setdefault(fit, []).append(index)
        self._waiting: dict[int, Design] = {}

    def take(self, index: int) -> Design:
        recipe = self._pairs[index][1].recipe
        if recipe.extraction != "auto" or "extraction" in recipe.idle:
            return self._design(index)
        if index not in self._waiting:
            designs = {each: self._design(each) for each in self._members[self._fit_of[index]]}
            name = _common_scheme([design.experiment._scheme for design in designs.values()])
            self._waiting |= {
                each: design.with_extraction(name) for each, design in designs.items()
            }
        return self._waiting.pop(index)

    def _design(self, index: int) -> Design:
        source, variant = self._pairs[index]
        with about(variant.describe(source.name)):
            return source.builder.design(variant.recipe)


def _common_scheme(schemes: Sequence[Scheme]) -> str:
    """The choice of `auto` for the largest code that is known to lose distance."""
    if all(scheme.can_flag for scheme in schemes):
        for scheme in sorted(schemes, key=lambda each: -each.needed[0].code.n):
            if scheme.flags_pay is not None:
                return scheme.name
    return "bare"
