"""Prove an inequality under hypotheses, or leave it undecided.

Absolute values, maxima and minima are taken by cases, logarithms are bounded, and every other
function value becomes a variable with what is known of it. That leaves a rational function.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from ..powers import fits, has_huge_power, is_cheap_exactly, is_plain, is_power, split_powers
from ..rational import Budget, Field, TooLarge, exact, generators
from ..simplification import expanded_size
from .cases import Case, Condition, Relation, meets
from .functions import (
    KINKED,
    branches,
    coefficient,
    domain,
    enclosure,
    facts,
    log_bounds,
    read_relation,
)
from .polynomials import Leaf, Refuted, settle
from .wording import explain

Conditions = tuple[Condition, ...]
Leaves = list[Leaf] | None
_CALL = 20_000  # the work that SymPy does for one subproblem
_NOT_REAL = sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I
_MAX_WITNESSES = 5
_LARGE = 10**6  # terms, by a generous estimate


@dataclass(frozen=True)
class Outcome:
    """What `prove` found. It is true when the claim is proved.

    Attributes
    ----------
    proved : bool
        The claim holds wherever the hypotheses do and its denominators are not 0.
    proof : str
        As Markdown.
    witness : dict, optional
        Exact values, by symbol, that meet the hypotheses and not the claim.
    """

    proved: bool
    proof: str = ""
    witness: dict[sympy.Symbol, sympy.Rational] | None = None

    def __bool__(self) -> bool:
        return self.proved


def prove(
    claim: Any,
    given: Iterable[Any] = (),
    *,
    real: Iterable[sympy.Symbol] = (),
    values: Mapping[sympy.Symbol, Any] | None = None,
    scales: Mapping[sympy.Symbol, sympy.Expr] | None = None,
    budget: Budget | None = None,
) -> Outcome:
    """Prove `claim` for all values of its symbols that meet the hypotheses.

    Parameters
    ----------
    claim, given : SymPy relations, or `Condition`
        A float stands for the decimal that it prints as.
    real : symbols, optional
        Those of either sign. Any other is positive, unless it was declared with another sign.
        An undefined function takes either sign, unless it is declared positive.
    values : dict, optional
        Numbers for some symbols, or powers.
    scales : dict, optional
        For a positive symbol, the positive value at which the claim may be tight.
    budget : Budget, optional

    Examples
    --------
    >>> from sympy.abc import x, y
    >>> prove(x / y + y + 1 / x >= 3).proved, prove(x * y < y, [x < 1]).proved
    (True, True)
    >>> prove(x * y < y, [x <= 1]).witness[x]
    1
    """
    stated = [read_relation(relation) for relation in (claim, *given)]
    everything = sympy.Tuple(*(left for left, _ in stated))
    if everything.has(*_NOT_REAL) or has_huge_power(everything):
        return Outcome(False)
    symbols = sorted(everything.free_symbols, key=sympy.default_sort_key)
    if not all(x.is_Symbol and x.is_commutative and x.is_real is not False for x in symbols):
        return Outcome(False)
    prover = _Prover(budget or Budget())
    numbers = {x: exact(sympy.sympify(value)) for x, value in (values or {}).items()}
    try:
        (goal, relation), *hypotheses = prover.prepared(stated, symbols, set(real), numbers)
        if sympy.Tuple(goal, *(left for left, _ in hypotheses)).has(*_NOT_REAL):
            return Outcome(False)
        prover.scales = {
            prover.letters[x]: scale.xreplace(numbers).xreplace(prover.letters)
            for x, scale in (scales or {}).items()
            if x in prover.letters and generators(scale) <= {*symbols, *numbers}
        }
        leaves = None
        with suppress(TooLarge, ZeroDivisionError):
            if prover.is_defined(goal, tuple(hypotheses)):
                leaves = prover.holds(goal, relation, tuple(hypotheses))
        if leaves is None:
            return Outcome(False, witness=prover.witness(goal, relation, hypotheses))
    except (TypeError, ValueError) as error:
        if "compar" not in str(error):  # SymPy's words for a max or a < of what is not real
            raise
        return Outcome(False)
    return Outcome(True, explain(leaves, prover.meanings))


class _Prover:
    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.letters: dict[sympy.Expr, sympy.Expr] = {}  # the caller's symbols, with their signs
        self.meanings: dict[sympy.Expr, sympy.Expr] = {}
        self.scales: dict[sympy.Expr, sympy.Expr] = {}
        self._suspects: list[dict[sympy.Expr, Any]] = []

    def prepared(
        self, stated: list[Condition], symbols: list[Any], real: set[Any], numbers: dict[Any, Any]
    ) -> list[Condition]:
        """Give each symbol its sign or its number."""
        sides, added = sympy.Tuple(*(exact(left) for left, _ in stated)), []
        # SymPy would work out an exact power such as 0.05**0.123456 to the last digit.
        powers = sorted(filter(is_power, sides.atoms(sympy.Pow)), key=sympy.default_sort_key)
        for power in powers:
            if power in numbers or not generators(*power.args) <= numbers.keys():
                continue
            base, exponent = (part.xreplace(numbers) for part in power.args)
            if base.is_positive and exponent.is_Rational and not exponent.is_Integer:
                letter = self._letter(power, positive=True)
                sides = sides.xreplace({power: letter})
                added += enclosure(letter, base.evalf(80) ** exponent.evalf(80))
        in_exponents = {x for power in powers for x in power.exp.free_symbols}
        filled = {
            x: v for x, v in numbers.items() if x not in in_exponents or max(abs(v.p), v.q) <= 100
        }
        for x in (x for x in symbols if x not in filled):
            if x in numbers:
                signs = {"positive" if numbers[x] > 0 else "real": True}
            elif is_plain(x):
                signs = x.assumptions0 | {"real" if x in real else "positive": True}
            else:
                signs = x.assumptions0 | {"real": True}
            self.letters[x] = self._letter(x, **signs)
            if x in numbers:
                added.append(Condition(x - numbers[x], "="))
            elif x.is_nonpositive:
                added.append(Condition(-x, ">" if x.is_negative else ">="))
        sides = sides.xreplace(filled | self.letters)
        found = [Condition(left, c.relation) for left, c in zip(sides, stated, strict=True)]
        return found + [Condition(left.xreplace(self.letters), rel) for left, rel in added]

    def is_defined(self, goal: sympy.Expr, given: Conditions) -> bool:
        """Tell whether every function is known here, and its argument is in its domain."""
        whole = sympy.Tuple(goal, *(left for left, _ in given))
        calls = whole.atoms(sympy.Function, sympy.Pow, sympy.Max, sympy.Min)
        if not all(map(_is_known, generators(*whole, *(a for c in calls for a in c.args)))):
            return False
        waiting = sorted(filter(domain, calls), key=lambda c: (sympy.count_ops(c), str(c)))
        while waiting:
            safe = tuple(c for c in given if not c.left.has(*waiting))
            needed = domain(waiting.pop(0))
            if not self.shows(needed.left, needed.relation, safe):
                return False
        return True

    def shows(self, goal: sympy.Expr, relation: Relation, given: Conditions) -> bool:
        """Tell whether a side claim can be proved."""
        if goal.is_positive or (relation == ">=" and goal.is_nonnegative):
            return True
        return self.holds(goal, relation, given) is not None

    def holds(self, goal: sympy.Expr, relation: Relation, given: Conditions) -> Leaves:
        """Return the settled cases, or None if there is one that is not settled."""
        self.budget.spend(_CALL)
        if sympy.Tuple(goal, *(left for left, _ in given)).has(*_NOT_REAL):
            return None
        if relation == "=":
            return self._all((side, ">=", given) for side in (goal, -goal))
        found = generators(goal, *(left for left, _ in given))
        calls = sorted((g for g in found if not g.is_Symbol), key=sympy.default_sort_key)
        if kinks := [call for call in calls if isinstance(call, KINKED)]:
            return self._by_cases(kinks, goal, relation, given)
        if not calls:
            return self._lumped(goal, relation, given) or self._rational(goal, relation, given)
        for bounded, rel, more, note in log_bounds(goal, relation, given, self.shows):
            if note is None:  # The sign of a logarithm's coefficient decides which bound serves.
                leaves = self._all((goal, relation, (*given, side)) for side in more)
            else:
                leaves = _noted(self.holds(bounded, rel, given), note)
            if leaves is not None:
                return leaves
        return self._as_variables(calls, goal, relation, given)

    def _all(self, claims: Iterable[tuple[Any, Any, Conditions]]) -> Leaves:
        leaves: list[Leaf] = []
        for claim in claims:
            if (found := self.holds(*claim)) is None:
                return None
            leaves += found
        return leaves

    def _by_cases(self, kinks: list[Any], goal: Any, relation: Any, given: Conditions) -> Leaves:
        def put(call: Any, value: Any, *more: Condition) -> tuple[Any, Any, Conditions]:
            moved = (Condition(left.xreplace({call: value}), rel) for left, rel in given)
            return goal.xreplace({call: value}), relation, (*moved, *more)

        # max(a, b) <= c says just that a <= c and b <= c, with no need to compare a and b.
        for call, (k, (left, rel)) in itertools.product(kinks, enumerate(given)):
            if rel != "=" and _bend(left, call) < 0:
                each = (Condition(left.xreplace({call: v}), rel) for v, _ in branches(call))
                return self.holds(goal, relation, (*given[:k], *each, *given[k + 1 :]))
        bends = {call: _bend(goal, call) for call in kinks}
        call = min(kinks, key=bends.__getitem__)
        if not (options := branches(call)):
            return None
        plain = [(goal.xreplace({call: value}), relation, given) for value, _ in options]
        note = ("Take ${}$ as ${}$.", call, options[0][0])
        if bends[call] < 0:
            return _noted(self._all(plain), note)
        for claim, (value, _) in zip(plain if bends[call] else (), options, strict=False):
            if (leaves := self.holds(*claim)) is not None:
                return _noted(leaves, ("It is enough to take ${}$ as ${}$.", call, value))
        return _noted(self._all(put(call, value, *when) for value, when in options), note)

    def _as_variables(
        self, calls: list[Any], goal: Any, relation: Any, given: Conditions
    ) -> Leaves:
        names, powers = split_powers(c for c in calls if is_power(c) and not c.is_number)
        self.meanings |= {x: base**exponent for x, (base, exponent) in powers.items()}
        for call in (call for call in calls if call not in names):
            sign = next(
                (s for s in ("positive", "nonnegative") if getattr(call, f"is_{s}")), "real"
            )
            names[call] = self._letter(call, **{sign: True})
        algebraic = tuple(c for c in given if all(g.is_Symbol for g in generators(c.left)))
        known = facts(names, powers, partial(self.shows, given=algebraic), given)
        moved = tuple(Condition(left.xreplace(names), rel) for left, rel in (*given, *known))
        leaves = self.holds(goal.xreplace(names), relation, moved)
        exponential = any(base is sympy.E for base, _ in powers.values())
        return _noted(leaves, (r"We may use $e^z \ge 1 + z$.",)) if exponential else leaves

    def _lumped(self, goal: sympy.Expr, relation: Relation, given: Conditions) -> Leaves:
        """Try a claim with one variable for each positive sum in it, such as ``gamma + mu``."""
        whole = sympy.Tuple(goal, *(left for left, _ in given))
        products = (
            p for p in whole.atoms(sympy.Mul, sympy.Pow) if not p.as_coeff_Mul()[1].is_Symbol
        )
        factors = {factor for product in products for factor in product.args}
        sums = sorted(
            (f for f in factors if f.is_Add and f.is_positive), key=sympy.default_sort_key
        )
        letters = {total: self._letter(total, positive=True) for total in sums}
        forms = [whole.xreplace(letters)] if goal.has(*sums) else []
        if expanded_size(goal) > _LARGE:  # SymPy has merged some of them into longer sums.
            for total in (total for total in sums if all(x.is_Symbol for x in total.args)):
                for x in [x for x in total.args if x not in factors and whole.has(x)][:1]:
                    whole = whole.xreplace({x: letters[total] - (total - x)})
            forms = [whole] * whole.has(*letters.values()) + forms
        for form in forms:
            moved = (Condition(left, c.relation) for left, c in zip(form[1:], given, strict=True))
            with self.budget.share(), suppress(TooLarge, ZeroDivisionError):
                if leaves := self._rational(form[0], relation, tuple(moved)):
                    return leaves
        return None

    def _rational(self, goal: sympy.Expr, relation: Relation, given: Conditions) -> Leaves:
        sides = [goal, *(left for left, _ in given)]
        scales = {x: s for x, s in self.scales.items() if x.is_positive and s.is_positive}
        scales = {x: scale for x, scale in scales.items() if goal.has(x)}
        field = Field.of(*sides, *scales.values(), budget=self.budget)
        self.budget.spend(2000 * len(given))
        root = Case(
            field.read(goal),
            tuple(map(_kind, field.generators)),
            tuple(field.generators),
            tuple(Condition(field.read(left), rel) for left, rel in given),
        )
        start = root
        for x, scale in scales.items():
            slot, ratio = field.generators.index(x), sympy.Dummy(f"{x.name}_hat")
            start = start.put(slot, field.read(scale) * root.variable(slot), ">", name=ratio)
        try:
            return settle(root, start, relation == ">")
        except Refuted as refuted:
            self._suspects.append(dict(zip(field.generators, refuted.args[0], strict=False)))
            return None

    def _letter(self, meaning: sympy.Expr, **signs: Any) -> sympy.Dummy:
        letter = sympy.Dummy(meaning.name if meaning.is_Symbol else "value", **signs)
        self.meanings[letter] = meaning
        return letter

    def witness(
        self, goal: Any, relation: Any, given: Sequence[Condition]
    ) -> dict[Any, Any] | None:
        """Return a point met on the way that refutes the claim itself, and not just a bound."""
        whole = sympy.Tuple(goal, *(left for left, _ in given))
        if not is_cheap_exactly(whole):
            return None
        if whole.has(AppliedUndef, sympy.Derivative) or whole.free_symbols - {
            *self.letters.values()
        }:
            return None
        for suspect in self._suspects[-_MAX_WITNESSES:]:
            point = {x: sympy.Rational(str(suspect.get(x, 1))) for x in self.letters.values()}
            first, *others = whole.xreplace(point)
            allowed = all(fits(x, value) for x, value in point.items())
            if allowed and all(value.is_Rational for value in (first, *others)):
                inside = all(meets(v, c.relation) for v, c in zip(others, given, strict=True))
                if inside and not meets(first, relation):
                    return {x: point[letter] for x, letter in self.letters.items()}
        return None


def _kind(symbol: sympy.Symbol) -> Relation:
    return ">" if symbol.is_positive else ">=" if symbol.is_nonnegative else "any"


def _is_known(expr: sympy.Basic) -> bool:
    """Tell whether `expr` is sure to be real, once its arguments are real and in its domain."""
    smooth = sympy.log, sympy.exp, sympy.Pow, sympy.sin, sympy.cos, sympy.tanh, sympy.gamma
    unknown = AppliedUndef, sympy.Derivative, sympy.Subs
    if isinstance(expr, sympy.functions.elementary.piecewise.ExprCondPair):
        sides = [expr.expr, *(expr.cond.args if expr.cond.is_Relational else ())]
        return all(map(_is_known, generators(*sides)))
    if isinstance(expr, sympy.Derivative | sympy.Subs) and not expr.has(AppliedUndef):
        return False
    return isinstance(
        expr, (sympy.Symbol, sympy.NumberSymbol, sympy.floor, *smooth, *unknown, *KINKED)
    )


def _bend(expr: sympy.Expr, call: sympy.Expr) -> int:
    """Return 1 if `expr` is the largest of its forms with a branch for `call`, -1 if the least."""
    if not isinstance(call, sympy.Abs | sympy.Max | sympy.Min) or not expr.has(call):
        return 0
    if any(g != call and g.has(call) for g in generators(expr)):
        return 0
    slope = coefficient(expr, call)
    sign = 0 if slope is None else 1 if slope.is_nonnegative else -1 if slope.is_nonpositive else 0
    return -sign if isinstance(call, sympy.Min) else sign


def _noted(leaves: Leaves, note: tuple[Any, ...]) -> Leaves:
    if not leaves:
        return leaves
    return [replace(leaves[0], notes=(note, *leaves[0].notes)), *leaves[1:]]
