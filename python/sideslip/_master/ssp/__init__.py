"""Whole systems as files of the SSP standard (System Structure and Parameterization)."""

from sideslip._master.ssp.load import load_ssp
from sideslip._master.ssp.save import save_ssp

__all__ = ["load_ssp", "save_ssp"]
