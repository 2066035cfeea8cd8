"""A small wholesaler's ERP: half a year of selling and buying office supplies."""

from collections.abc import Iterator
from contextlib import contextmanager

from sample_dbs.erp.company import Company
from sample_dbs.erp.master_data import set_up
from sample_dbs.erp.purchasing import purchase
from sample_dbs.erp.sales import sell
from sample_dbs.erp.schema import TABLES
from sample_dbs.tables import Contents


@contextmanager
def contents(scale: float, seed: int) -> Iterator[Contents]:
    company = Company(seed)
    set_up(company, scale)
    sell(company, scale)
    purchase(company, scale)
    company.sort_change_log()
    yield [(table, table.batches(company.rows[table.name])) for table in TABLES]
