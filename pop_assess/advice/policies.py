"""A policy, from what was asked and from stock.yml; and its assumptions in words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypedDict

import numpy as np
from pydantic import ValidationError

from pop_assess.advice import projections, quantities
from pop_assess.errors import InputError
from pop_assess.inputs import streams as catch_streams
from pop_assess.inputs.document import suggestion
from pop_assess.inputs.schema import Projections, StockFile
from pop_assess.inputs.stock import Stock
from pop_assess.inputs.streams import Catch, Streams, areas_of, members
from pop_assess.models.projection import Policy, Recruitment, Rule, by_fleet, catch_shares

Levels = Sequence[float] | str | None


class Terms(TypedDict, total=False):
    """`streams` or `rule` take the place of catches or harvest rates. The last two take the place
    of the settings of the same name under `projections`."""

    streams: Streams | None
    rule: Levels | float
    known_catches: Mapping[int, Any] | None
    recruitment: str | float | None


def checked(**settings: Any) -> Projections:
    def listed(value: Any) -> Any:
        return np.asarray(value).tolist() if isinstance(value, np.ndarray | range) else value

    try:
        return Projections.model_validate({key: listed(each) for key, each in settings.items()})
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ")
        raise InputError("projections", str(first["loc"][0]), cause) from None


def target(criterion: str, probability: float) -> str:
    """The criterion, if a highest catch can be sought for it."""
    (criterion,) = checked(criteria=[criterion]).criteria
    if not 0 < probability <= (np.inf if criterion.startswith("E(") else 1):
        cause = f"the probability must be above 0 and at most 1, not {probability:g}"
        raise InputError("highest catch", criterion, cause)
    if criterion.startswith(("B<", "u>")):
        wanted = criterion.translate(str.maketrans("<>", "><"))
        cause = f"this grows likelier with the catch; state what is wanted, as in {wanted}"
        raise InputError("highest catch", criterion, cause)
    return criterion


def _recruitment(given: str | float, years: int) -> Recruitment:
    if not isinstance(given, str):
        return Recruitment(multiple=given)
    if given in ("recent", "low"):
        return Recruitment("recent" if given == "recent" else "low", years=years)
    first, _, last = given.partition(":")
    return Recruitment("span", span=(int(first), int(last))) if last else Recruitment()


def _rule(config: StockFile) -> Rule:
    given, zones = config.projections.rule, config.reference_points
    lower = zones.limit if given.lower is None else given.lower
    upper = zones.upper if given.upper is None else given.upper
    if lower >= upper:
        cause = f"`lower`, {lower:g}, must be below `upper`, {upper:g}"
        raise InputError("projections", "rule", cause)
    return Rule(given.rate, given.basis or zones.basis, lower, upper)


def policy(
    stock: Stock, config: StockFile, catches: Levels, harvest_rates: Levels, terms: Terms
) -> Policy:
    for name in terms.keys() - Terms.__annotations__.keys():
        raise TypeError(f"unknown argument {name!r}{suggestion(name, Terms.__annotations__)}")
    streams, rule = terms.get("streams"), terms.get("rule")
    if sum(each is not None for each in (catches, harvest_rates, streams, rule)) > 1:
        cause = "give catches, harvest rates, streams or a rule, but only one of them"
        raise InputError("projections", "", cause)
    own = {key: terms.get(key) for key in ("known_catches", "recruitment")}
    own = {key: each for key, each in own.items() if each is not None}
    given = checked(catches=catches, harvest_rates=harvest_rates, **own)
    settings = config.projections.model_copy(update={key: getattr(given, key) for key in own})
    known = catch_streams.from_mapping(settings.known_catches)
    for _, cause in catch_streams.faults(stock, known, stock.current_year):
        raise InputError("projections", "known_catches", cause)
    shared: dict[str, Any] = {
        "allocation": quantities.allocation_of(stock, settings),
        "known": known,
        "recruitment": _recruitment(settings.recruitment, settings.recruitment_years),
    }
    if streams is not None:
        found = catch_streams.read(streams, stock, first_advised(stock, known))
        return Policy("stream", tuple(found), streams=tuple(found.values()), **shared)
    if rule is not None:
        try:
            multiples = checked(catches=1 if rule is True else rule).catches or ()
        except InputError as error:
            raise InputError("projections", "rule", error.problems[0].cause) from None
        return Policy("rule", tuple(multiples), rule=_rule(config), **shared)
    settings = given if given.catches or given.harvest_rates else settings
    if settings.harvest_rates and not settings.catches:
        if max(settings.harvest_rates) >= 1:
            raise InputError("projections", "harvest_rates", "a harvest rate must be below one")
        return Policy("harvest_rate", tuple(settings.harvest_rates), **shared)
    return Policy("catch", tuple(settings.catches or projections.default_catches(stock)), **shared)


def first_advised(stock: Stock, known: Sequence[Catch]) -> int:
    return max((each.year for each in known), default=stock.last_year) + 1


def horizon(stock: Stock, config: StockFile, policy: Policy, years: int | None) -> int:
    """The years ahead: as asked, or as in stock.yml but long enough to see every stream out."""
    if years is None:
        ends = [each.year - stock.last_year for stream in policy.streams for each in stream]
        years = max([config.projections.years, *ends])
    else:
        years = checked(years=years).years
    if stock.current_year + years <= (first := first_advised(stock, policy.known)):
        cause = (
            f"the catches are known through {first - 1}, so no policy could show by "
            f"{stock.current_year + years}; project at least {first - stock.last_year} years"
        )
        raise InputError("projections", "years", cause)
    return years


def area_number(stock: Stock, area: str | None) -> int | None:
    areas = areas_of(stock)
    if area is not None and area not in areas:
        hint = suggestion(area, areas) or "; this stock has one area"
        raise InputError("area", "", f"there is no {area!r}{hint}")
    return None if area is None else areas.index(area)


def _left_out(
    stock: Stock, policy: Policy, catches: Sequence[Catch], opening: str
) -> Iterator[str]:
    given: dict[int, Any] = {}
    for each in catches:
        given[each.year] = given.get(each.year, 0) + members(stock, each.fleet, each.area)
    omitted = np.min(list(given.values()) or [1], axis=0) == 0
    fishing = catch_shares(stock, policy.allocation) > 0
    if absent := [stock.fleets[at] for at in np.flatnonzero(omitted & fishing)]:
        yield f"{opening} out {', '.join(absent)} in some years or all; what is left out is zero."


def assumptions(stock: Stock, policy: Policy, area: str | None = None) -> Iterator[str]:
    """What the levels alone do not say, but for recruitment."""
    if known := by_fleet(stock, policy.known, policy.allocation):
        listed = ", ".join(f"{known[year].sum():,.10g} t in {year}" for year in sorted(known))
        yield (
            f"The catch is taken as known: {listed}. "
            f"Each policy starts in {first_advised(stock, policy.known)}."
        )
    yield from _left_out(stock, policy, policy.known, "The known catches leave")
    for name, stream in zip(policy.levels, policy.streams, strict=False):
        yield from _left_out(stock, policy, stream, f"The stream {name} leaves")
    if policy.kind == "stream":
        yield "After a stream's last year, that year's catches go on."
    if rule := policy.rule:
        where = "each area's" if areas_of(stock) else "the"
        yield (
            f"Under the rule, {where} harvest rate rises from nothing at {rule.lower:g} {rule.basis} to "
            f"the stated multiple of {rule.rate} at {rule.upper:g} {rule.basis}. Each draw's biomass "
            "and reference points are known without error."
        )
    if area is not None and policy.kind == "catch":
        share = members(stock, area=area) @ catch_shares(stock, policy.allocation)
        where = stock.label(area)
        yield f"Each catch is that of the whole stock, and {share:.0%} of it is taken in {where}."
