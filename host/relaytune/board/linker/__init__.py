"""Links the firmware, and the core that it uses, into a few modules that take little heap.

A board pays for each module, each function, each distinct name and each string. Here that bill is
cut without changing what the code means, so the source can be written for its readers:

`resolving`  writes constants in place, and gives each global a name that is its own
`pieces`     cuts a module into the parts that can be left out, and moves long messages to the flash
`units`      joins the modules that come and go together
`aliases`    lets names share a few short ones
`image`      leaves out what the rig never reaches, and writes the rest
"""

from .image import Image, Unit, link
from .resolving import Program

__all__ = ["Image", "Program", "Unit", "link"]
