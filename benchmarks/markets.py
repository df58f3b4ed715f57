"""Writes the synthetic markets that the benchmarks need, each once."""

from pathlib import Path

import numpy as np
import polars as pl
import yaml

from mpp.generate import tiers
from mpp.market.money import MICRO
from mpp.runtime.arrays import row_of_entries


class Markets:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def tiers(self, consumers: int, products: int, seed: int, cents: bool = False) -> Path:
        """As a wide CSV."""
        path = self.folder / f"tiers-{consumers}-{products}-{seed}{'-cents' * cents}.csv"
        if not path.exists():
            market, budgets = tiers(consumers, products, seed, cents), np.full((consumers, products), np.nan)
            budgets[row_of_entries(market.starts), market.items] = market.budgets / MICRO
            table = pl.DataFrame(budgets, market.names, orient="row").fill_nan(None)
            ids = pl.format("c{}", pl.int_range(1, consumers + 1)).alias("consumer")
            table.select(ids, pl.all()).write_csv(path, float_precision=2 if cents else 0)
        return path

    def sparse(self, consumers: int, seed: int) -> Path:
        """As a long CSV: a tiers market of 200 products, of which each consumer wants about 6."""
        path = self.folder / f"sparse-{consumers}-{seed}.csv"
        if not path.exists():
            market = tiers(consumers, 200, seed, interest=0.025)
            entries = {"row": row_of_entries(market.starts), "item": market.items, "budget": market.budgets // MICRO}
            table = pl.DataFrame(entries).sort("item", "row")  # so that the products are listed as the ladder runs
            names = {"consumer": pl.format("c{}", pl.col("row") + 1), "product": pl.format("p{}", pl.col("item") + 1)}
            table.select(**names, budget="budget").write_csv(path)
        return path

    def designs(self, rows: int, attributes: int, options: int, seed: int) -> Path:
        """A study with three rivals and a `design` key. Later options cost more, and on average are liked more."""
        path = self.folder / f"synthetic-{rows}x{options**attributes}-{seed}.yaml"
        if not path.exists():
            rng = np.random.default_rng(seed)
            levels = {f"a{at}": [f"a{at}_{option}" for option in range(options)] for at in range(attributes)}
            means, costs = np.linspace(-0.5, 0.5, options), np.linspace(0, 20, options).round(2).tolist()
            columns = {
                name: rng.normal(mean, 0.7, rows)
                for names in levels.values()
                for name, mean in zip(names, means, strict=True)
            }
            columns |= {"price": -rng.lognormal(-3.6, 0.4, rows), "none": rng.normal(-3, 1.5, rows)}
            pl.DataFrame(columns).write_csv(path.with_suffix(".csv"), float_precision=4)
            rivals = [
                {
                    "name": f"R{price}",
                    "levels": [str(rng.choice(names)) for names in levels.values()],
                    "competitor_price": price,
                }
                for price in (120, 150, 180)
            ]
            choices = {
                attribute: {name: {"levels": [name], "cost": cost} for name, cost in zip(names, costs, strict=True)}
                for attribute, names in levels.items()
            }
            design = {"cost": 40, "min_price": 80, "max_price": 280, "attributes": choices}
            spec = {"utilities": f"{path.stem}.csv", "none": "none", "price": {"slope": "price"}}
            path.write_text(yaml.safe_dump({**spec, "products": rivals, "design": design}), encoding="utf-8")
        return path

    def head(self, path: Path, consumers: int) -> Path:
        """The first rows of a wide CSV: a random sample, as its rows are drawn independently."""
        sample = path.with_suffix(f".head-{consumers}.csv")
        pl.read_csv(path, n_rows=consumers, infer_schema=False).write_csv(sample)
        return sample
