"""The benchmarks. Each is a function that makes a Case, using only bbcm's public names."""

from cases import balls, finite, law, monotonicity, montecarlo
from cases.case import CASES, THREADED, Case, Peer, why_not_counted
