"""The algorithms: state machines that get a slice, a random generator and messages."""

from agents.algorithms.abt import ABT
from agents.algorithms.abt_do import ABTDO, ABTDORetro
from agents.algorithms.agile_abt import AgileABT
from agents.algorithms.awcs import AWCS
from agents.algorithms.base import Algorithm
from agents.algorithms.dba import DBA, DBAVO, DBAWD, DBAVOi
from agents.algorithms.dsa import DSA, MGM
from agents.algorithms.interchangeability import DBANI, DBANPI
from agents.algorithms.market import Market
from agents.algorithms.penalties import DisPeL, DynAPP, StochDisPeL

_ALL: tuple[type[Algorithm], ...] = (
    *(DBA, DBAVO, DBAVOi, DBANI, DBANPI, DBAWD, Market, DSA, MGM, DisPeL, StochDisPeL, DynAPP),
    *(ABT, ABTDO, ABTDORetro, AgileABT, AWCS),
)
BUILT_IN = {algorithm.name: algorithm for algorithm in _ALL}
