"""The address under which pickles of release 1 look for `UaiModel`."""

from localgibbs.files.models.pairwise import UaiModel
from localgibbs.files.models.uai import is_uai, read_uai

__all__ = ["UaiModel", "is_uai", "read_uai"]
