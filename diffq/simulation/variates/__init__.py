"""Random times: the vector type, tables of quantiles, and the sources that draw from them."""

from diffq.simulation.variates._arrivals import arrival_source, simulable
from diffq.simulation.variates._buffered import RING, Feed, lane_reader
from diffq.simulation.variates._cell_table import CHUNK, CellTable, cell_table, quantile
from diffq.simulation.variates._lanes import (
    BLOCK,
    WIDTH,
    Lanes,
    aligned,
    load,
    maximum,
    minimum,
    reinterpret,
    store,
)
from diffq.simulation.variates._lookups import GROUP, GROUP_ORDER, push_pop
from diffq.simulation.variates._quantile_table import QuantileTable, quantile_table
from diffq.simulation.variates._sources import Draws, Renewal, draw, fill, renewal, stream

__all__ = [
    "BLOCK",
    "CHUNK",
    "GROUP",
    "GROUP_ORDER",
    "RING",
    "WIDTH",
    "CellTable",
    "Draws",
    "Feed",
    "Lanes",
    "QuantileTable",
    "Renewal",
    "aligned",
    "arrival_source",
    "cell_table",
    "draw",
    "fill",
    "lane_reader",
    "load",
    "maximum",
    "minimum",
    "push_pop",
    "quantile",
    "quantile_table",
    "reinterpret",
    "renewal",
    "simulable",
    "store",
    "stream",
]
