"""Progress bars, on standard error and only when that is a terminal."""

from __future__ import annotations

import logging
import sys
import threading
from collections.abc import Iterable
from typing import TypeVar

_Item = TypeVar("_Item")


def progress(items: Iterable[_Item], what: str, unit: str = "it") -> Iterable[_Item]:
    """Show a bar while the items are consumed, once that has taken a second."""
    wanted = logging.getLogger(__name__).isEnabledFor(logging.INFO)
    main = threading.current_thread() is threading.main_thread()
    if not (wanted and main and sys.stderr.isatty()):
        return items
    from tqdm import tqdm

    bar: Iterable[_Item] = tqdm(items, desc=what, unit=f" {unit}", leave=False, delay=1.0)
    return bar
