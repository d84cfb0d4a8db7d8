"""The options of commands that may pay for a device."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from .options import option

if TYPE_CHECKING:
    pass


@dataclass
class Spending:
    """Consent and limits for a device."""

    yes: Annotated[bool, option("Send without asking.", "--yes", "-y")] = False
    max_qpu_seconds: Annotated[float | None, option("Send nothing if the estimate is higher.")] = (
        None
    )
    mode: Annotated[str, option("job or batch.")] = "job"
