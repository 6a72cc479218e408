import json
import re

import numpy as np
import pytest
import sympy
from markdown_it import MarkdownIt

import fraclib
from fraclib import Check
from fraclib.cli import report
from fraclib.papers.text import escape, prose

TRUE, FALSE = fraclib.check_that(True, "yes"), fraclib.check_that(False, "no")
UNDECIDED, MOOT = Check(None, "computed", "unclear"), Check.not_applicable("R0 < 1")
SAMPLED = Check(True, "sampled", "none found", samples=500, seed=7)


def claim(checks, repair=None, statement="It is so."):
    paper = fraclib.Paper("test")
    paper.claim("a", "Section 1", statement, checks, repair)
    return paper.claims["a"]


def as_json(claim):
    text = report.claims_json({"test": {"claims": [claim.record()]}})
    return json.loads(text, parse_constant=pytest.fail)


@pytest.mark.parametrize(
    ("checks", "repair", "verdict"),
    [
        (TRUE, None, "holds"),
        ([TRUE, SAMPLED], FALSE, "holds"),
        ([TRUE, FALSE], None, "fails"),
        (FALSE, TRUE, "corrected"),
        (FALSE, [TRUE, FALSE], "fails"),
        (FALSE, UNDECIDED, "undetermined"),
        (FALSE, [UNDECIDED, FALSE], "fails"),
        (FALSE, [TRUE, MOOT.as_cross_check()], "corrected"),
        ([TRUE, UNDECIDED.as_cross_check(), MOOT.as_cross_check()], None, "holds"),
        ([TRUE, FALSE.as_cross_check()], None, "fails"),
        (UNDECIDED.as_cross_check(), None, "undetermined"),
        (FALSE, MOOT, "fails"),
        ([TRUE, UNDECIDED], TRUE, "undetermined"),
        ([TRUE, MOOT], None, "does not apply"),
        ([FALSE, MOOT], None, "fails"),
        (Check(False, "counterexample", "outside", applies=False), None, "does not apply"),
    ],
)
def test_verdict_follows_from_the_checks(checks, repair, verdict):
    assert claim(checks, repair).verdict == verdict


@pytest.mark.parametrize("typed", ["holds", True, [TRUE, True], [], None])
def test_a_verdict_cannot_be_typed(typed):
    with pytest.raises((TypeError, ValueError), match="the check of 'a'"):
        claim(typed)


def test_claims_json_has_the_documented_fields():
    corrected = claim([TRUE, fraclib.check_value("0.9532", 0.939748)], repair=TRUE)
    expected = {"paper": "test", "id": "a", "source": "Section 1", "statement": "It is so."}
    expected |= {"verdict": "corrected", "evidence": "computed"}
    expected |= {"printed": 0.9532, "computed": 0.939748}
    assert as_json(corrected) == {"format": 1, "claims": [expected]}


def test_sampling_is_never_reported_as_proof():
    [record] = as_json(claim([Check(True, "symbolic", "exact"), SAMPLED]))["claims"]
    assert (record["evidence"], record["count"], record["seed"]) == ("sampled", 500, 7)


def test_any_value_becomes_strict_json():
    values = [np.float32(0.5), np.inf, np.nan, 1 + 2j, sympy.Rational(1, 4), sympy.Symbol("x") + 1]
    computed = {"list": values, "array": np.eye(2, dtype=int)}
    [record] = as_json(claim(fraclib.check_that(True, "ok", computed=computed)))["claims"]
    assert record["computed"] == {
        "list": [0.5, "inf", "nan", [1, 2], 0.25, "x + 1"],
        "array": [[1, 0], [0, 1]],
    }


def test_a_verdict_shows_the_claim_then_the_evidence_then_the_repair():
    repair = Check(True, "symbolic", "Mended.", proof="Because $x^2 \\ge 0$.")
    shown = claim(fraclib.check_value("3.15", np.pi), repair).markdown()
    places = [shown.index(text) for text in ("It is so.", "3.15", "3.14159", "Mended.", "x^2")]
    assert places == sorted(places) and "|" not in shown


def test_a_cross_check_does_not_weaken_a_proof():
    proof = Check(True, "symbolic", "exact")
    assert claim([proof, SAMPLED.as_cross_check()]).record()["evidence"] == "symbolic"
    assert claim(SAMPLED.as_cross_check()).record()["evidence"] == "sampled"


def test_the_summary_links_to_each_verdict_and_leads_with_headlines():
    paper = fraclib.Paper("test")
    paper.claim("thm 1", "Theorem 1", "It is so.", FALSE, headline="Much rests on it.")
    summary = paper._summary(differences=False)["text/markdown"]
    [target] = set(re.findall(r'href="#(.+?)"', summary))
    assert f'id="{target}"' in paper.claims["thm 1"].markdown()
    assert summary.index("Much rests on it.") < summary.index("It is so.")
    assert "*Fails*: " in summary and "*Computed*: " in summary and "*Holds*" not in summary


def test_a_run_shows_its_values_and_which_are_not_the_papers(capsys):
    decay = fraclib.Model({"S": "-gamma*S"}, {"gamma": 0.1})
    paper, start = fraclib.Paper("test"), {"S": 990}
    paper.values(decay, decay, start)
    same = capsys.readouterr().out
    assert "$S = 990$" in same and "Changed" not in same
    paper.values(decay.with_parameters(gamma=0.25), decay, start)
    assert r"**Changed: $\gamma = 0.25$ in place of $0.1$.**" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("printed", "options", "verdict"),
    [
        ("3.14", {"slip": ("A slip gives", 3.41)}, "holds"),
        ("3.41", {}, "fails"),
        ("3.41", {"slip": ("A slip gives", 3.412)}, "corrected"),
        ("9.41", {"slip": ("A slip gives", 3.412), "repair": TRUE}, "fails"),
        ("3.41", {"slip": ("A slip gives", 3.412), "repair": FALSE}, "fails"),
        ("3.16", {"within": 0.01, "repair": TRUE}, "corrected"),
        ("9.16", {"within": 0.01, "repair": TRUE}, "fails"),
    ],
)
def test_a_repair_is_tied_to_the_printed_value(printed, options, verdict):
    paper = fraclib.Paper("test")
    paper.claim_value("a", "Page 1", "It says {}.", {"π": printed}, np.pi, **options)
    record = paper.claims["a"].record()
    assert (record["verdict"], record["statement"]) == (verdict, f"It says π = {printed}.")
    assert record["printed"] == float(printed) and "We compute π = 3.142" in record["findings"]


def test_a_repair_that_suits_any_number_is_refused():
    with pytest.raises(ValueError, match="slip= or within="):
        fraclib.Paper("test").claim_value("a", "Page 1", "{}", {"π": "9.1"}, np.pi, repair=TRUE)


@pytest.mark.parametrize(
    "text",
    [
        "beta*S*I",
        "_a_ and I_u",
        "<b>x</b> &amp;",
        "[a](b) ![c](d)",
        "a | b",
        "# x",
        "- x",
        "`x` \\",
    ],
)
def test_text_stays_text(text):
    [_, line, _] = MarkdownIt("commonmark").parse(escape(text))
    assert {token.type for token in line.children} == {"text"}
    assert "".join(token.content for token in line.children) == text


def test_only_formulas_are_typeset():
    assert prose("if $|x| < 1$ then") == r"if $\vert x\vert \lt 1$ then"
    assert prose("$5 and $6") == r"<span>\$</span>5 and <span>\$</span>6"


def test_missing_counts_are_named_and_other_errors_are_not_hidden(capsys, monkeypatch, tmp_path):
    monkeypatch.setenv("FRACLIB_DATA", str(tmp_path))
    paper = fraclib.Paper("test")
    assert paper.case_data(lambda: [1, 2]) == [1, 2]
    assert paper.case_data(lambda: fraclib.jhu_cases("Morocco"), figures=["9"]) is None
    said = capsys.readouterr().out
    assert "Figure 9" in said and "FRACLIB_DATA" in said
    with pytest.raises(ZeroDivisionError):
        paper.case_data(lambda: 1 / 0)


def test_what_holds_instead_is_shown_but_cannot_save_a_claim():
    paper = fraclib.Paper("example")
    weaker = fraclib.check_that(22 / 7 > 3, "It is above 3.")
    paper.claim(
        "pi", "Page 1", "22/7 is 3.20.", fraclib.check_value("3.20", 22 / 7), instead=weaker
    )
    assert paper.claims["pi"].verdict == "fails"
    assert "It is above 3" in paper.claims["pi"].markdown()


def test_a_corollary_does_not_repeat_the_proof_of_its_theorem():
    paper = fraclib.Paper("test")
    proved = fraclib.Check(True, "symbolic", "It holds.", proof="Square it.\n\nThen add.")
    other = fraclib.Check(True, "symbolic", "It holds.", proof="Square it.\n\nThen divide.")
    for id, check in [("thm", proved), ("cor", proved), ("other", other), ("thm", proved)]:
        paper.claim(id, "Page 1", "So.", paper.check("By algebra", check))
    shown = {id: claim.markdown() for id, claim in paper.claims.items()}
    assert "Square it." in shown["thm"] and "<details>" in shown["thm"]
    assert "Square it." not in shown["cor"] and "Square it." in shown["other"]
