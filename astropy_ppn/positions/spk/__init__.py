"""Reading SPK files, by the rules of NAIF's "SPK Required Reading".

Times in this folder are TDB seconds from J2000, as in the files. Like a Julian date,
each is the sum of two parts, ``seconds1`` and ``seconds2``: one float resolves only
0.1 us, in which the Earth moves 3 mm. It may import ``core``.
"""

from .kernel import Kernel, open_kernel

__all__ = ["Kernel", "open_kernel"]
