"""The same disjunction, by the hull reformulation."""

from newsvar.algebra.methods.gdp_big_m import GdpBigM


class GdpHull(GdpBigM):
    name = "gdp-hull"
    transformation = "gdp.hull"


METHOD = GdpHull()
