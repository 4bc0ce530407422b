"""The waste register's part of a report."""

from dataclasses import replace

from kilnctl.compliance.means import Averages
from kilnctl.config.model import Config
from kilnctl.historian.store import Store
from kilnctl.reports.model import Report, UnlawfulCharge
from kilnctl.reports.operation import totals
from kilnctl.reports.periods import Period
from kilnctl.vocabulary.messages import joined, say
from kilnctl.waste.account import Share, account, charge
from kilnctl.waste.stock import Stock, StockReader, stock_for


def with_register(report: Report, store: Store, config: Config, averages: Averages, period: Period) -> Report:
    """Also with the totals, as the waste's depends on whether the charges were weighed."""
    stock, digest = stock_for(store, period.start, period.end), averages.digest
    found = account(stock, period.start, period.end)
    burning_s, imported_s = (digest.between(it, period.start, period.end) for it in ("burning", "imported"))
    warnings = list(found.warnings)
    if hours := float(burning_s[imported_s > 0].sum()) / 3600:
        text = say(
            "An imported log has {hours:,.1f} h of waste burning. It tells of no charges,"
            " so that waste is tied to no consignment and is not taken from the stock.",
            hours=hours,
        )
        warnings.append(text)
    elif burning_s.any() and not found.balance.charges:
        hours = float(burning_s.sum()) / 3600
        warnings.append(say("Waste burned for {hours:,.1f} h, and no charge is recorded.", hours=hours))
    return replace(
        report,
        totals=totals(averages, config, period, bool(found.balance.unweighed_charges)),
        waste=replace(found, warnings=warnings),
        unlawful_charges=[_with_material(each, stock) for each in report.unlawful_charges],
    )


def with_whole_register(report: Report, store: Store) -> Report:
    """For a site that has recorded nothing, and so has no period."""
    stock = StockReader().read(store)
    return replace(report, waste=account(stock)) if stock.register.entries else report


def _with_material(unlawful: UnlawfulCharge, stock: Stock) -> UnlawfulCharge:
    near = range(*(stock.charges.index_at(unlawful.start + away) for away in (-1, 1)))
    index = next((at for at in near if stock.charges.ids[at] == unlawful.record), None)
    if index is None:
        return replace(unlawful, material=say("not known"))
    shares = charge(stock, index).shares
    return replace(
        unlawful,
        consignments=[each.consignment for each in shares if each.consignment],
        material=joined((_material(each, stock, several=len(shares) > 1) for each in shares), "; "),
    )


def _material(share: Share, stock: Stock, several: bool) -> str:
    text = say("no consignment")
    if share.consignment is not None:
        load = stock.register.entries[share.consignment].load
        what = say("consignment {number}, category {category}", number=load.number, category=load.category)
        text = joined(filter(None, (what, load.description, load.supplier, load.document)))
    return say("{material} ({kg:g} kg)", material=text, kg=share.kg) if several else text
