import pytest
import sympy

import fraclib
from fraclib.models.flows import flows
from fraclib.models.symbolic import parse_expression

VALUES = dict.fromkeys(["Lambda", "beta", "gamma", "mu", "sigma", "p", "q", "K"], 0.2) | {"n": 50}

# Each case: equations, definitions, and the arrows that a modeller would draw.
CASES = {
    "births and deaths": (
        {"S": "Lambda - beta*S*I - mu*S", "I": "beta*S*I - (gamma + mu)*I", "R": "gamma*I"},
        {},
        {">S": "Lambda", "S>I": "beta*S*I", "S>": "mu*S", "I>R": "gamma*I", "I>": "mu*I"},
    ),
    "a split into two fractions": (
        {"E": "-sigma*E", "I": "(1 - p)*sigma*E", "A": "p*sigma*E"},
        {},
        {"E>I": "(1 - p)*sigma*E", "E>A": "p*sigma*E"},
    ),
    "a split into three": (
        {"E": "-sigma*E", "I": "(1 - p - q)*sigma*E", "A": "p*sigma*E", "B": "q*sigma*E"},
        {},
        {"E>I": "(1 - p - q)*sigma*E", "E>A": "p*sigma*E", "E>B": "q*sigma*E"},
    ),
    "a fraction leaves": (
        {"I": "-gamma*I", "R": "(1 - p)*gamma*I"},
        {},
        {"I>R": "(1 - p)*gamma*I", "I>": "p*gamma*I"},
    ),
    "numbers": ({"I": "-0.5*I", "R": "0.3*I"}, {}, {"I>R": "0.3*I", "I>": "0.2*I"}),
    "a burst is production, not transfer": (
        {"I": "-gamma*I", "V": "n*gamma*I"},
        {},
        {">V": "n*gamma*I", "I>": "gamma*I"},
    ),
    "a definition hides a rate": (
        {"I": "-h*I", "R": "gamma*I"},
        {"h": "gamma + mu"},
        {"I>R": "gamma*I", "I>": "mu*I"},
    ),
    "the population keeps its name": (
        {"S": "mu*N - force*S - mu*S", "I": "force*S - mu*I"},
        {"N": "S + I", "force": "beta*I/N"},
        {">S": "mu*N", "S>I": "force*S", "S>": "mu*S", "I>": "mu*I"},
    ),
    "exchange": ({"X": "p*(Y - X)", "Y": "p*(X - Y)"}, {}, {"X>Y": "p*X", "Y>X": "p*Y"}),
    "a switch": (
        {"S": "-p*step(t - 3)*S - mu*S", "V": "p*step(t - 3)*S"},
        {},
        {"S>V": "p*step(t - 3)*S", "S>": "mu*S"},
    ),
    "logistic growth": ({"y": "p*y*(1 - y/K)"}, {}, {">y": "p*y", "y>": "p*y^2/K"}),
    "nothing moves": ({"y": "0"}, {}, {}),
}


@pytest.mark.parametrize(("equations", "definitions", "arrows"), CASES.values(), ids=CASES)
def test_flows_are_those_a_modeller_would_draw(equations, definitions, arrows):
    model = fraclib.Model(equations, VALUES, definitions)
    found = {f"{flow.source or ''}>{flow.target or ''}": flow.rate for flow in flows(model)}
    assert found.keys() == arrows.keys()
    for ends, text in arrows.items():
        expected = parse_expression(text, [*equations, *VALUES, *definitions, "t"])
        assert sympy.expand(found[ends] - expected) == 0, ends
