"""Calls to IBM Runtime that wait when it is busy, and fail without showing a credential."""

import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from ..support.errors import QRCError, import_extra

T = TypeVar("T")
BUSY, UNAUTHORISED = 429, 401
# The pauses between tries, as multiples of the first. IBM limits submissions by the minute.
_PAUSES = (1, 2, 4, 8, 16, 32, 60, 60, 60, 60)
_LOGIN = ("channel", "token", "url", "proxies", "verify", "private_endpoint")


def runtime() -> Any:
    """The module qiskit_ibm_runtime."""
    return import_extra("qiskit_ibm_runtime", extra="ibm")


class ServiceError(QRCError):
    """A call that failed.

    Attributes:
        status: The HTTP status, −1 if no reply came, or None if no request failed.
        cause: The client's own error, as text without credentials.
    """

    def __init__(self, action: str, cause: str = "", status: int | None = None) -> None:
        super().__init__(action, cause, status)
        self._action, self.cause, self.status = action, cause, status

    def __str__(self) -> str:
        return (
            f"IBM Runtime failed while {self._action} ({self.cause}). Nothing is lost: put it "
            "right and run this again."
        )


class AccountError(ServiceError):
    """A failure that every other call would meet too."""


def _http_status(error: BaseException | None) -> int | None:
    """The client wraps its errors in others, and only the inner ones have the status."""
    while error is not None:
        if status := getattr(getattr(error, "response", error), "status_code", None):
            return status
        error = error.__context__
    return None


@dataclass(frozen=True)
class Allowance:
    """What an instance may still use.

    Attributes:
        words: That, as the end of a sentence about the instance.
        seconds: The QPU seconds that are left, where those are known.
    """

    words: str
    seconds: float | None = None

    @classmethod
    def from_usage(cls, usage: dict[str, Any]) -> "Allowance":
        """Read the service's reply. A limit may be in seconds, in resource units, or both."""
        if usage.get("usage_limit_reached"):
            return cls("has reached its limit, and has 0 s left of its QPU time", 0)
        seconds = usage.get("usage_remaining_seconds")
        units = usage.get("usage_remaining_ru")
        left = []
        if seconds is not None:
            left.append(f"{seconds:,.0f} s")
        if units is not None:
            left.append(f"{units:,.6g} RU (resource units)")
        if left:
            return cls(f"has {' and '.join(left)} left of its QPU time", seconds)
        limits = [key for key in usage if key.startswith(("usage_limit_", "usage_allocation_"))]
        if any(usage[key] is not None for key in limits if key != "usage_limit_reached"):
            return cls("has a limit on its QPU time, but did not say what is left")
        return cls("states no limit on its QPU time")


class Account:
    """The user's account. Credentials stay inside `QiskitRuntimeService`.

    Args:
        service: By default the saved account is opened on first use.
        pause: The seconds to wait when the service first says that it is busy.
    """

    def __init__(self, service: Any = None, pause: float = 1.0) -> None:
        self._service, self._pause = service, pause

    @property
    def service(self) -> Any:
        """The `QiskitRuntimeService`."""
        if self._service is None:
            try:
                self._service = self.call("opening the account", runtime().QiskitRuntimeService)
            except ServiceError as error:
                if not error.cause.startswith("AccountNotFoundError"):
                    raise AccountError(*error.args) from None
                raise QRCError(
                    "No IBM Quantum account is set up. Save one with QiskitRuntimeService."
                    "save_account(token=..., instance=...), or set QISKIT_IBM_TOKEN and "
                    "QISKIT_IBM_INSTANCE. To rehearse without one, use the backend fake_fez."
                ) from None
        return self._service

    def call(self, action: str, function: Callable[[], T]) -> T:
        """What a function returns. It is called again, ever later, while the service is busy."""
        pauses = [self._pause * factor for factor in _PAUSES]
        while True:
            try:
                return function()
            except (QRCError, MemoryError):
                raise
            except Exception as error:
                status = _http_status(error)
                if status != BUSY or not pauses:
                    kind = AccountError if status in (BUSY, UNAUTHORISED) else ServiceError
                    cause = self.scrub(f"{type(error).__name__}: {error}")
                    raise kind(action, cause, status) from None
            if (pause := pauses.pop(0)) > 5:
                print(f"IBM Runtime is busy. Trying again in {pause:.0f} s.", file=sys.stderr)
            time.sleep(pause)

    def scrub(self, text: str) -> str:
        """Text from the service, without any credential that it may quote."""
        account = (self._service.active_account() if self._service else None) or {}
        for secret in filter(None, [os.environ.get("QISKIT_IBM_TOKEN"), account.get("token")]):
            text = text.replace(secret, "[token]")
        return text

    def instances(self) -> dict[str, str]:
        """The name of each instance, by its id. Each has its own jobs and its own QPU time."""
        found = self.call("listing the account's instances", self.service.instances)
        return {instance["crn"]: instance["name"] for instance in found}

    def within(self, instance: str | None) -> "Account":
        """The same account, with this instance as its default."""
        saved = self.service.active_account()
        login = {key: saved[key] for key in _LOGIN if key in saved} | {"instance": instance}
        opened = self.call("opening the instance", lambda: runtime().QiskitRuntimeService(**login))
        return Account(opened, self._pause)

    def jobs(self, instance: str | None, **filters: Any) -> list[Any]:
        """Some jobs of an instance, which the service then takes as its active one."""
        return self.call("listing jobs", lambda: self.service.jobs(instance=instance, **filters))

    def allowance(self, instance: str | None) -> Allowance:
        """What an instance may still use."""
        try:
            self.jobs(instance, limit=1)  # The service reports on its active instance.
            return Allowance.from_usage(self.call("reading the usage", self.service.usage))
        except ServiceError:
            return Allowance("did not say what is left of its QPU time")
