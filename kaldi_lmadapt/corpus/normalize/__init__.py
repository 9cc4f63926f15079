"""Text normalisation: from written prose to the spoken words of an LM's vocabulary.

Its patterns take a while to compile, so each name is imported on first use. A module that most
commands load should therefore say ``normalize.Normalizer`` where it needs one.
"""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from .language import guess_language as guess_language
    from .normalizer import Normalizer as Normalizer
    from .rotation import ReadingRotation as ReadingRotation
    from .written_forms import WrittenForms as WrittenForms

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "language": ["guess_language"],
        "normalizer": ["Normalizer"],
        "rotation": ["ReadingRotation"],
        "written_forms": ["WrittenForms"],
    },
)
