"""Caps in place that the record has exceeded, and that therefore earn no credit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from irm.base.notices import Notice
from irm.base.text import counted, label_key, listing
from irm.mitigate.controls import scope_of_control
from irm.model.mitigation import EFFECTS, Mitigation

_ROUNDING = 1e-12
"""The share by which payments that add up to the cap exactly may seem to exceed it."""


@dataclass(frozen=True, kw_only=True)
class RefutedCap:
    """One cap of a control, and the losses or yearly totals that exceeded it."""

    control: Mitigation
    key: str
    """'event_cap' or 'annual_cap'."""
    amounts: tuple[float, ...]
    """Those above the cap, as they were booked."""
    refuted_in: tuple[str, ...]
    """The units that had them."""
    stands_in: tuple[str, ...]
    """The control's other units."""

    def remainder(self) -> list[Mitigation]:
        """A control that is this cap alone, on the units where it stands, if there are any."""
        others = dict.fromkeys(key for key in EFFECTS if key != self.key)
        narrowed = self.control.model_copy(update={**others, "unit": self.stands_in})
        return [narrowed] if self.stands_in else []

    @property
    def notice(self) -> Notice:
        """The alert. The money at stake is what the record holds above the cap."""
        control = self.control
        cap = getattr(control, self.key)
        if self.key == "event_cap":
            capped = "each loss"
            above = counted(len(self.amounts), "loss", "losses")
        else:
            capped = "each unit's losses in a year"
            above = counted(len(self.amounts), "yearly total")
        years_phasing_in = [*control.phase_in, 1.0].index(1.0)
        since = (control.in_place or 0) + years_phasing_in
        return Notice(
            code="cap_exceeded",
            severity="alert",
            text=f"{control.name} caps {capped} at {cap:,.2f}, but since it took full effect in "
            f"{since} the record has {above} above that, the largest {max(self.amounts):,.2f}. "
            f"So the cap earns no credit in {listing(self.refuted_in)}. Correct {self.key}, narrow "
            "its unit or event_type, or set in_place to the year from which it held.",
            subject=control.name,
            amount=sum(amount - cap for amount in self.amounts),
        )


def refuted_caps(
    control: Mitigation, losses: pd.DataFrame, billed_units: Sequence[str]
) -> Iterator[RefutedCap]:
    """Set the caps of a control in place against `History.losses` of its years in full effect.

    The amounts are as booked, since neither inflation nor a forecast of development broke a cap.
    """
    scope = scope_of_control(control)
    units = list(filter(scope.reaches, billed_units))
    start = control.in_place or 0
    years = [year for year in losses["year"].unique() if control.effect_in(year - start) == 1]
    losses = losses[losses["unit"].isin(units) & losses["year"].isin(years)]
    if scope.event_types:
        losses = losses[losses["event_type"].isin(scope.event_types)]
    if control.cause and "cause" in losses:  # without that column, the control is refused later
        losses = losses[losses["cause"].map(label_key).isin(map(label_key, control.cause))]

    records = {}
    # The register does not say which losses came from a shock.
    if control.event_cap is not None and not control.shock:
        records["event_cap"] = losses
    if control.annual_cap is not None:
        records["annual_cap"] = losses.groupby(["unit", "year"])[["booked"]].sum().reset_index()
    for key, record in records.items():
        above = record[record["booked"] > getattr(control, key) * (1 + _ROUNDING)]
        if refuted_in := set(above["unit"]):
            yield RefutedCap(
                control=control,
                key=key,
                amounts=tuple(above["booked"]),
                refuted_in=tuple(unit for unit in units if unit in refuted_in),
                stands_in=tuple(unit for unit in units if unit not in refuted_in),
            )
