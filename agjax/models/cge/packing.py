"""The economy's unknowns and residuals, packed as the solver wants them: small blocks, and a border that they share.

A block holds the output of one commodity in one region, and the rents of the industries that make it. Where any
industry has several products, a block holds one industry's activity and rents instead. With only mobile factors, a
commodity's cost does not depend on its output, which then cannot be eliminated and joins the border.

A small economy has no blocks, since its whole Jacobian is quicker to compile and to invert.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Int

from agjax.core.arrays import Array
from agjax.core.names import dotted
from agjax.models.cge.data.calibration import Economy
from agjax.models.cge.economy.variables import Unknowns
from agjax.models.cge.grid import Grid
from agjax.solvers.linear.bordered import Split

_MOST_WITHOUT_BLOCKS = 400  # unknowns
_RATIOS = ("margin_volume", "water_price", "group_water_price")  # one in the base year, where the rest are zero


@dataclass(frozen=True)
class Packing:
    economy: Economy

    @cached_property
    def block_names(self) -> list[str]:
        data = self.economy.data
        return data.industries if self.economy.has_joint_products else data.commodities

    @cached_property
    def block_of_industry(self) -> Int[np.ndarray, " industry"]:
        economy = self.economy
        return np.arange(len(economy.data.industries)) if economy.has_joint_products else economy.main_product

    @cached_property
    def rent_slots(self) -> dict[str, Int[np.ndarray, " industry"]]:
        """For each sluggish factor, each industry's place in its block. The first place is for output."""
        filled = np.ones(len(self.block_names), int)
        slots = {name: np.zeros(len(self.block_of_industry), int) for name in self.economy.sluggish}
        for name, slot in slots.items():
            for industry in np.flatnonzero(self.economy.value[name].any(0)):
                block = self.block_of_industry[industry]
                slot[industry] = filled[block]
                filled[block] += 1
        return slots

    @cached_property
    def in_use(self) -> Bool[np.ndarray, "region block slot"]:
        economy = self.economy
        width = 1 + max((slots.max() for slots in self.rent_slots.values()), default=0)
        used = np.zeros((len(economy.data.regions), len(self.block_names), width), bool)
        for name, slots in self.rent_slots.items():
            regions, industries = np.nonzero(economy.value[name])
            used[regions, self.block_of_industry[industries], slots[industries]] = True
        used[..., 0] = economy.output > 0 if economy.has_joint_products else used.any(2)
        return used

    def _grids(self) -> dict[str, Grid]:
        """Every unknown, by its field of `Unknowns` or as "rents.FACTOR". A key says what the equations are."""
        economy = self.economy
        data = economy.data
        basin = economy.water
        goods = (data.regions, data.commodities)
        industries = (data.regions, data.industries)
        margins = (data.regions, data.margins)
        has_margin = economy.purchases[:, economy.users.margins] != 0
        return {
            "home_price": Grid("the market for", goods, economy.has_home_price),
            "export_price": Grid("export demand for", goods, (data.exports > 0) & economy.transforms),
            "factor_price": Grid("the market for", (data.regions, economy.factors), economy.endowment > 0),
            "margin_price": Grid("the price of the margin", margins, has_margin),
            "margin_volume": Grid("the demand for the margin", margins, has_margin),
            "water_price": Grid("the water market", (data.regions,), basin.member.any(0) if basin else False),
            "group_water_price": Grid("water trade in", (basin.groups if basin else [],)),
            "government": Grid("the government's budget"),
            "investment": Grid("saving and investment"),
            "exchange_rate": Grid("the numeraire"),
            "made": Grid("zero profit in", goods, economy.made > 0),
            "activity": Grid("zero profit in", industries, (economy.output > 0) & economy.has_joint_products),
            **{
                f"rents.{name}": Grid(f"the market for {name} in", industries, economy.value[name] > 0)
                for name in economy.sluggish
            },
        }

    @cached_property
    def has_blocks(self) -> bool:
        return sum(grid.size for grid in self._grids().values()) > _MOST_WITHOUT_BLOCKS

    @cached_property
    def border(self) -> dict[str, Grid]:
        """Each unknown's entries that are in no block."""
        grids = self._grids()
        if not self.has_blocks:
            return grids
        in_blocks = ["activity", *(f"rents.{name}" for name in self.rent_slots)]
        grids |= {field: replace(grids[field], present=False) for field in in_blocks}
        if not self.economy.has_joint_products:
            grids["made"] = replace(grids["made"], present=grids["made"].mask & ~self.in_use[..., 0])
        return grids

    def equations(self) -> list[str]:
        """What each residual means, blocks first."""
        meanings = ["zero profit in", *["the factor markets of"] * (self.in_use.shape[2] - 1)]
        names = dotted(self.economy.data.regions, self.block_names) if self.has_blocks else []
        in_blocks = [f"{meaning} {name}" for name in names for meaning in meanings]
        return in_blocks + [f"{grid.key} {label}".strip() for grid in self.border.values() for label in grid.labels]

    def base_year(self) -> Split:
        regions, blocks, slots = self.in_use.shape
        border = [np.full(grid.size, float(field in _RATIOS)) for field, grid in self.border.items()]
        return Split(blocks=np.zeros((regions * blocks * self.has_blocks, slots)), border=np.concatenate(border))

    @property
    def _first_in_a_block(self) -> str:
        return "activity" if self.economy.has_joint_products else "made"

    def unpack(self, x: Split) -> Unknowns:
        """Anything that the border holds after the economy's own unknowns is passed over."""
        parts = jnp.split(x.border, np.cumsum([grid.size for grid in self.border.values()]))
        found = {field: grid.dense(part, 0.0) for (field, grid), part in zip(self.border.items(), parts, strict=False)}
        if self.has_blocks:
            blocks = x.blocks.reshape(self.in_use.shape) * self.in_use
            found[self._first_in_a_block] += blocks[..., 0]
            for name, slots in self.rent_slots.items():
                found[f"rents.{name}"] = blocks[:, self.block_of_industry, slots] * (self.economy.value[name] > 0)
        rents = {name: found.pop(f"rents.{name}") for name in self.rent_slots}
        return Unknowns(rents=rents, **found)

    def _blocks(self, residuals: Unknowns, unknowns: Float[Array, "block slot"]) -> Float[Array, "block slot"]:
        """A slot that is not in use has its own unknown as its residual, which keeps that at zero."""
        first = getattr(residuals, self._first_in_a_block)
        side_by_side = jnp.concatenate([first, *(residuals.rents[name] for name in self.rent_slots)], 1)
        source = np.zeros(self.in_use.shape[1:], int)
        source[:, 0] = np.arange(len(source))
        for number, slots in enumerate(self.rent_slots.values()):
            industries = np.flatnonzero(slots)
            start = len(source) + number * len(slots)
            source[self.block_of_industry[industries], slots[industries]] = start + industries
        return jnp.where(self.in_use.reshape(unknowns.shape), side_by_side[:, source].reshape(unknowns.shape), unknowns)

    def pack(self, residuals: Unknowns, x: Split, further: Float[Array, " swap"]) -> Split:
        by_field = residuals._asdict() | {f"rents.{name}": rows for name, rows in residuals.rents.items()}
        border = [grid.rows(by_field[field]) for field, grid in self.border.items()]
        blocks = self._blocks(residuals, x.blocks) if self.has_blocks else x.blocks
        return Split(blocks, jnp.concatenate([*border, further]))
