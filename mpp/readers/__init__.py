"""Bytes to table to Market."""

import csv
import io
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from mpp.errors import InputError
from mpp.market import Market, Product


def read(path: Any, **options: Any) -> Market:
    return read_bytes(_load(path), str(path), **options)


def read_bytes(data: bytes, name: str, *, products: Any = None, **options: Any) -> Market:
    text = data.decode("utf-8-sig")
    if name.endswith((".yaml", ".yml", ".json")) or "consumers:" in text[:2000] or text.startswith("{"):
        import yaml

        document, rows = yaml.safe_load(text), []
        for j, c in enumerate(document["consumers"]):
            tiers = [t if isinstance(t, list) else [t] for t in c.get("ranking", [])]
            budgets = c.get("budgets") or {p: c["budget"] for t in tiers for p in t}
            ranks = {p: r for r, t in enumerate(tiers) for p in t}
            rows.append((str(c.get("id", j + 1)), c.get("weight", 1), budgets, ranks))
        return _market(rows, [Product(**p) for p in document.get("products", [])], document.get("ladder"))
    return _tabular(_rows(text), products)


def read_segments(path: Any, by: str | None, **options: Any) -> list[tuple[str, Market | InputError]]:
    groups: dict[str, list[dict[str, str]]] = {}
    for row in _rows(_load(path).decode()):
        groups.setdefault(row.pop(by or "segment"), []).append(row)
    return [(key, _tabular(rows, options.get("products"))) for key, rows in groups.items()]


def read_prices(text_or_path: str, market: Market) -> dict[str, float | None]:
    if "=" in text_or_path:
        pairs = [part.split("=") for part in text_or_path.split(",")]
    elif (text := _load(text_or_path).decode()).startswith("{"):
        return dict(json.loads(text)["prices"])
    else:
        pairs = [[row["product"], row["price"]] for row in _rows(text)]
    return {name: None if price in ("", "null") else float(price) for name, price in pairs}


def _load(path: Any) -> bytes:
    try:
        return sys.stdin.buffer.read() if str(path) == "-" else Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None


def _rows(text: str) -> list[dict[str, str]]:
    if ";" in text[:200]:
        text = text.replace(" €", "").replace(",", ".").replace(";", ",").replace("N/A", "")
    return list(csv.DictReader(io.StringIO(text)))


def _tabular(table: list[dict[str, str]], products: Any) -> Market:
    people: dict[str, Any] = {}
    for j, row in enumerate(table):
        who = row.pop("consumer", None) or row.pop("Respondent ID", str(j + 1))
        _, _, budgets, ranks = people.setdefault(who, (who, float(row.pop("weight", 1)), {}, {}))
        if "ranking" in row:
            ranks.update({p: r for r, t in enumerate(row["ranking"].split(">")) for p in t.split("=")})
            budgets.update(dict.fromkeys(ranks, float(row["budget"])))
        elif "product" in row:
            budgets[row["product"]] = float(row["budget"])
            ranks.update({row["product"]: int(row["rank"])} if "rank" in row else {})
        else:
            budgets.update({p: float(v or 0) for p, v in row.items() if not v[:1].isalpha()})
    listed = _rows(_load(products).decode()) if products else []
    known = [Product(r.pop("product"), **{k: float(v) for k, v in r.items() if v}) for r in listed]
    return _market(list(people.values()), known, None)


def _market(rows: list[Any], known: list[Product], ladder: Any) -> Market:
    products = {p.name: p for p in known}
    for name in (name for row in rows for name in row[2] if name not in products):
        products[name] = Product(name)
    budgets = np.array([[row[2].get(p, 0) for p in products] for row in rows], float)
    ranks = np.array([[row[3].get(p, -row[2].get(p, 0)) for p in products] for row in rows], float)
    return Market.from_arrays(
        budgets,
        products=list(products.values()),
        weights=[row[1] for row in rows],
        ranks=ranks if any(row[3] for row in rows) else None,
        consumer_ids=[row[0] for row in rows],
        ladder=ladder,
    )
