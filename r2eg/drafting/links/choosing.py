"""Choosing among a column's candidates, or saying why none can be trusted."""

from dataclasses import dataclass, field

import numpy as np

from r2eg.drafting.decisions import Decider, Sign
from r2eg.drafting.hints import Pin
from r2eg.drafting.links.keys import Keys
from r2eg.drafting.links.matching import Matcher
from r2eg.drafting.links.name_matches import Named, NameMatch
from r2eg.drafting.links.pairs import Pairs
from r2eg.drafting.links.references import Candidate, Reference, candidates
from r2eg.drafting.links.signs import link_signs
from r2eg.drafting.links.surroundings import Surroundings
from r2eg.drafting.links.targets import Targets
from r2eg.review.cells import Rows

COMPARABLE = 0.6  # of a rival's score
_NO_LINK = [Sign("could_be_chance", "any column could fit some table by chance")]
_TIE = 3
_WORTH_A_LOOK = 4  # short of a link
_BEYOND_DOUBT = 36


@dataclass(frozen=True, eq=False)
class Evidence:
    candidate: Candidate
    share: float  # of the different values that the parent holds
    signs: list[Sign]
    rows: Rows  # those that were tried

    @property
    def table(self) -> str:
        return self.candidate.target.table

    def overlaps(self, other: "Evidence") -> bool:
        return self.rows is other.rows or bool(np.isin(self.rows, other.rows).any())


@dataclass
class Resolved:
    reference: Reference
    signs: dict[Evidence, list[Sign]]  # with those that rivals give; the best first
    scores: dict[Evidence, float]
    pin: Pin | None = None
    accepted: list[Evidence] = field(default_factory=list)

    @property
    def is_named(self) -> bool:
        return any(each.candidate.match.named >= Named.LIKE_IT for each in self.accepted)

    @property
    def parents(self) -> set[str]:
        return {each.table for each in self.accepted}


class Measured:
    """The signs of each candidate. They depend on no weight or hint, so they are kept."""

    def __init__(self, matcher: Matcher, declared: Keys) -> None:
        self.matcher, self.targets = matcher, Targets(matcher, declared)
        self._candidates: dict[tuple[Reference, str], list[Candidate]] = {}
        self._evidence: dict[tuple[object, ...], Evidence | None] = {}

    def named(self, reference: Reference) -> list[Candidate]:
        if (reference, "named") not in self._candidates:
            reference.is_in_a_common_range = self.targets.is_common_range(reference.values)
            self._candidates[reference, "named"] = self._for(reference, reference.matches)
        return self._candidates[reference, "named"]

    def unnamed(self, reference: Reference) -> list[Candidate]:
        if (reference, "unnamed") not in self._candidates:
            keys = (
                self.targets.holding(reference.values) if reference.could_speak_for_itself else []
            )
            named = {match.target for match in reference.matches}
            others = [NameMatch(key) for key in keys if key not in named]
            self._candidates[reference, "unnamed"] = self._for(reference, others)
        return self._candidates[reference, "unnamed"]

    def pinned(self, reference: Reference, table: str) -> list[Candidate]:
        keys = [key for key in self.targets.all if key.table == table]
        matches = [NameMatch(key, Named.AS_ITS_OWN, "a hint names it") for key in keys]
        return self._for(reference, matches)

    def evidence(
        self, around: Surroundings, reference: Reference, candidate: Candidate
    ) -> Evidence | None:
        """None if the parent holds hardly any of the values."""
        ours = around.dated_parents(reference.child.name, candidate.columns)
        state = (reference, candidate, ours, around.dated_parents(candidate.target.table))
        if state[:2] in self._evidence:
            return self._evidence[state[:2]]
        if state not in self._evidence:
            pairs = Pairs(around, reference, candidate)
            if pairs.share < 0.05:
                return self._evidence.setdefault(state[:2], None)
            signs, is_final = link_signs(pairs)
            self._evidence[state] = Evidence(candidate, pairs.share, signs, pairs.rows)
            if is_final:
                self._evidence[state[:2]] = self._evidence[state]
        return self._evidence[state]

    def _for(self, reference: Reference, matches: list[NameMatch]) -> list[Candidate]:
        return [each for match in matches for each in candidates(self.matcher, reference, match)]


@dataclass
class Chooser:
    """With the keys as they stood at the start of one round."""

    measured: Measured
    around: Surroundings
    decider: Decider

    def __post_init__(self) -> None:
        self.matcher, self.needed = self.measured.matcher, self.decider.score(_NO_LINK)

    def resolve(self, reference: Reference) -> Resolved:
        scores = self._scored(reference, self.measured.named(reference))
        if not any(self._is_plain(each, score) for each, score in scores.items()):
            scores |= self._scored(reference, self.measured.unnamed(reference))
        signs = {each: each.signs + self._by_rivals(each, scores) for each in scores}
        scores = {each: self.decider.score(signs[each]) for each in signs}
        ranked = sorted(scores, key=lambda each: -scores[each])
        found = Resolved(reference, {each: signs[each] for each in ranked}, scores)
        pin = self.decider.hints.find("links", reference.name)
        if (
            pin
            and pin.value
            and not (reference.when and pin.value not in [e.table for e in ranked[:2]])
        ):
            found.pin = pin
            pinned = self._scored(reference, self.measured.pinned(reference, pin.value))
            found.accepted = sorted(pinned, key=lambda each: -pinned[each])[:1]
            return found
        # A kind and a number can lead to one table for some kinds, and to another for others.
        while latest := self._choose(found, ranked):
            found.accepted += latest
            ranked = [each for each in ranked if not any(map(each.overlaps, latest))]
        return found

    def record(self, found: Resolved) -> str | None:
        """As a decision. Returns the doubt, if a link falls just short."""
        decider, reference = self.decider, found.reference
        best: dict[str, Evidence] = {}
        for each in [*found.accepted, *found.signs]:
            if each in found.accepted[:1] or each.table not in found.parents:
                best.setdefault(each.table, each)
        options = [
            decider.option(table, found.signs.get(each, each.signs), reference.hint(table))
            for table, each in best.items()
        ][:4]
        near = [o for o in options if o.score >= self.needed - _WORTH_A_LOOK]
        doubted = [e for e in best.values() if self._is_worth_a_look(found, e)]
        if near or doubted or found.pin:
            options.append(decider.option(None, _NO_LINK, reference.hint(None)))
            choice = Pin(found.accepted[0].table if found.accepted else None)
            decision = decider.decide("link", reference.subject, options, found.pin or choice)
            decision.pinned = found.pin is not None
        if found.accepted or found.pin or not doubted:
            return None
        rival = next((s.words for s in found.signs[doubted[0]] if s.name == "has_a_rival"), None)
        return f"{rival or f'may refer to {doubted[0].table}'}: {self.why(doubted[0])}"

    def why(self, evidence: Evidence) -> str:
        return "; ".join(sign.words for sign in evidence.signs if sign.words)

    def _is_worth_a_look(self, found: Resolved, evidence: Evidence) -> bool:
        """But for a rival, or for want of a witness, it would be a link or nearly."""
        own = [sign for sign in evidence.signs if sign.name != "only_fits_the_numbering"]
        is_named = evidence.candidate.match.named >= Named.LIKE_IT
        score = self.decider.score(own)
        fits_exactly = evidence.share == 1 and any(
            sign.name == "reaches_as_far_as_the_keys" for sign in own
        )
        return evidence.share >= 0.5 and score >= (
            0 if is_named else self.needed - _WORTH_A_LOOK * (1 + fits_exactly)
        )

    def _scored(self, reference: Reference, possible: list[Candidate]) -> dict[Evidence, float]:
        found = (self.measured.evidence(self.around, reference, each) for each in possible)
        return {e: self.decider.score(e.signs) for e in found if e and not self._is_second_hand(e)}

    def _is_plain(self, evidence: Evidence, score: float) -> bool:
        """A sure name that nothing speaks against leaves no need to try all other tables."""
        is_unopposed = all(self.decider.score([sign]) > -4 for sign in evidence.signs)
        is_sure = evidence.candidate.match.named >= Named.AFTER_IT or score >= _BEYOND_DOUBT
        return evidence.share >= 0.9 and is_unopposed and is_sure

    def _is_second_hand(self, evidence: Evidence) -> bool:
        """A column that is unique but refers to another table is no key to link to."""
        target = evidence.candidate.target
        is_key = target.main in self.matcher.profile.tables[target.table].key
        return not is_key and self._home(evidence) != (target.table, target.main)

    def _home(self, evidence: Evidence) -> tuple[str, str]:
        return self.around.home(evidence.table, evidence.candidate.target.main)

    def _lead_to_the_same_rows(self, one: Evidence, other: Evidence) -> bool:
        kinds = {one.candidate.target.kind, other.candidate.target.kind} - {None}
        return self._home(one) == self._home(other) and len(kinds) < 2

    def _by_rivals(self, ours: Evidence, scores: dict[Evidence, float]) -> list[Sign]:
        if scores[ours] < self.needed:
            return []
        tied = [e for e in scores if e is not ours and abs(scores[e] - scores[ours]) < _TIE]
        rivals = [
            each.table
            for each in tied
            if each.share >= 0.5
            and _tie_breaker(each) >= _tie_breaker(ours)
            and each.overlaps(ours)
            and not self._lead_to_the_same_rows(each, ours)
        ]
        tables = " and ".join(dict.fromkeys([ours.table, *rivals[:3]]))
        return [Sign("has_a_rival", f"fits {tables} equally well")] if rivals else []

    def _choose(self, found: Resolved, ranked: list[Evidence]) -> list[Evidence]:
        """A header and its lines are no rivals: a column can refer to both."""
        enough = [each for each in ranked if found.scores[each] >= self.needed]
        own = {each: self.decider.score(each.signs) for each in ranked}
        tied = [e for e in ranked if any(sign.name == "has_a_rival" for sign in found.signs[e])]
        if not enough or any(own[each] > found.scores[enough[0]] + _TIE for each in tied):
            return []
        best = max((e for e in enough if own[e] > own[enough[0]] - _TIE), key=_tie_breaker)
        family = [best, *(each for each in enough if self._lead_to_the_same_rows(each, best))]
        singles = [each for each in family if len(each.candidate.columns) == 1]
        composites = [each for each in family if len(each.candidate.columns) > 1]
        at_home = [each for each in singles if self._home(each)[0] == each.table]
        if at_home and at_home[0].candidate.match.named >= best.candidate.match.named - 1:
            singles = at_home
        return singles[:1] + composites[:1]


def _tie_breaker(evidence: Evidence) -> tuple[int, int, int]:
    match = evidence.candidate.match
    return match.named, match.words, -len(evidence.candidate.columns)
