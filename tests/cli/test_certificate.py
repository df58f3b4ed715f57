import csv
import json
from pathlib import Path

import pytest

from mpp.proof import checker as verify

VERIFY = "verify survey.csv proof.json"


@pytest.fixture
def proof(mpp):
    mpp("solve survey.csv --certificate proof.json")
    return json.loads(Path("proof.json").read_text())


def test_a_certificate_verifies_and_names_its_bound(mpp, proof):
    record = mpp.json(VERIFY)
    assert (record["verified"], record["bound"], record["value"]) == (True, "tree-of-boxes", 260)
    assert 260 <= record["upper_bound"] < 290  # the sum of the largest budgets
    assert "each box of a tree" in mpp(VERIFY).stdout


def test_every_changed_price_or_multiplier_fails(mpp, proof):
    changes = [{"prices": proof["prices"] | {name: price - 0.01}} for name, price in proof["prices"].items()]
    multipliers = proof["multipliers"]
    changes += [
        {"multipliers": [*multipliers[:j], round(u + 1), *multipliers[j + 1 :]]} for j, u in enumerate(multipliers)
    ]
    for change in changes:
        mpp.write("proof.json", json.dumps(proof | change))
        assert "proof.json does not verify" in mpp.error(VERIFY, code=1)


@pytest.mark.parametrize(("old", "new"), [("dee,1,,10", "dee,1,,9"), ("dee,1", "dee,2"), ("dee", "eve")])
def test_changed_data_fails_even_where_the_value_stays(mpp, proof, old, new):
    mpp.write("survey.csv", Path("survey.csv").read_text().replace(old, new))
    assert "not the market" in mpp.error(VERIFY, code=1)


def test_reformatting_either_file_changes_nothing(mpp, proof):
    mpp.write("survey.csv", Path("survey.csv").read_text().replace(",", ";"))
    mpp.write("proof.json", json.dumps(proof | {"prices": {"Basic": 40, "Pro": 90}}, sort_keys=True))
    assert mpp.json(VERIFY)["value"] == 260


def test_any_damaged_entry_gets_one_line_that_blames_the_certificate(mpp, proof):
    for junk in (None, "x", [[]], {"ignore": 1}, -1, float("nan")):
        damaged = [{key: junk} for key in proof] + [{"terms": proof["terms"] | {key: junk}} for key in proof["terms"]]
        for change in filter(lambda change: proof | change != proof, damaged):
            mpp.write("proof.json", json.dumps(proof | change))
            assert mpp.error(VERIFY, code=(1, 2)).startswith("Error: proof.json")


def test_the_data_is_read_as_it_was_for_the_certificate(mpp):
    mpp.write("costs.csv", "product,cost\nBasic,4\n")
    mpp("solve survey.csv --ignore Pro --products costs.csv --objective profit --ending 9 --certificate proof.json")
    assert "made with --products costs.csv" in mpp.error(VERIFY, code=1)
    assert mpp.json(f"{VERIFY} --products costs.csv")["value"] == 4 * (39 - 4)
    assert "ending in 9" in mpp(f"{VERIFY} --products costs.csv").stdout


def test_every_form_of_a_verification_gives_the_rules_that_the_bound_assumes(mpp):
    mpp.write("limits.csv", "product,max_price\nPro,80\n")
    mpp("solve survey.csv --products limits.csv --ending 9 --fix Basic=10 --certificate proof.json")
    line = f"{VERIFY} --products limits.csv"
    record = mpp.json(line)
    assert record["terms"] == json.loads(Path("proof.json").read_text())["terms"]
    assert (record["terms"]["endings"], record["terms"]["fix"]) == (["9"], {"Basic": 10})
    assert record["product_rules"] == {"Pro": {"max_price": 80}}
    (row,) = csv.DictReader(mpp(f"{line} --format csv").stdout.splitlines())
    assert json.loads(row["terms"]) == record["terms"]
    assert "ending in 9; Basic fixed at 10; Pro with max_price 80" in mpp(line).stdout


def test_stock_is_refused_before_solving(mpp, monkeypatch):
    monkeypatch.delattr("mpp.solvers.pipeline.execute")
    mpp.write("stock.csv", "product,stock\nPro,1\n")
    assert "does not cover stock" in mpp.error("solve survey.csv --model max-pl --products stock.csv --certificate c")


def test_other_files_are_not_taken_for_certificates(mpp, proof):
    mpp("solve survey.csv --json -o result.json")
    assert "not a certificate" in mpp.error("verify survey.csv result.json")
    assert "Give the data first" in mpp.error("verify proof.json survey.csv")
    mpp.write("proof.json", json.dumps(proof | {"schema": verify.SCHEMA + 1}))
    assert "newer mpp" in mpp.error(VERIFY)


def test_a_bound_under_logit_is_not_taken_for_one_on_budgets(mpp, cases):
    # The certificate claims 10, but a price of 130 earns 130 / (1 + exp(1.2)), which is about 30.
    assert mpp.json("evaluate logit-certificate.csv --prices A=130 --model logit-npl --noise 100")["value"] > 30
    assert mpp.error("verify logit-certificate.csv logit-certificate.json") == (
        'Error: logit-certificate.json: This release of mpp cannot check a certificate with the model "logit-npl".'
    )


def test_an_unknown_reading_option_is_refused(mpp, proof):
    forged = proof | {"reading": {"currency": "EUR"}}
    mpp.write("proof.json", json.dumps(forged | {"checksum": verify.checksum(forged)}))
    assert 'the reading option "currency"' in mpp.error(VERIFY)


@pytest.mark.parametrize("rule", ["--model logit-npl", "--mix rank=0.5,logit=0.5"])
def test_logit_is_refused_before_solving(mpp, monkeypatch, rule):
    monkeypatch.delattr("mpp.solvers.pipeline.execute")
    assert "does not cover the logit rule" in mpp.error(f"solve survey.csv {rule} --noise 5 --certificate c")
