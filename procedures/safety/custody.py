"""The one way to hold the bench: locks, guardian, connections, and leaving it safe.

A run, the Live tab and `IVProcedure` each work inside a `Custody`.
"""

import hashlib
import os
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import psutil

from drivers import ConfigError, InstrumentError, LinkError, TripError, WrongInstrumentError
from procedures.errors import RunFailed
from procedures.safety.awake import stay_awake
from procedures.safety.cryostat_watch import CryostatWatch, SafetyTrip
from procedures.safety.guardian_link import GuardianLink
from procedures.safety.instruments import Instruments
from procedures.safety.locks import claim, hold_bench, is_claimed_since, sign_for
from procedures.safety.orders import Attempt, Orders, is_our_program
from procedures.safety.session_end import on_session_end
from procedures.safety.slow_start import waiting_for
from procedures.settings.bench import Bench
from procedures.settings.plan import format_duration
from procedures.settings.recipe import Recipe
from procedures.settings.user_files import user_folder
from procedures.steering.context import RunContext
from procedures.steering.control import BY_THE_OPERATOR, Stopped
from procedures.storage.run_folder import post_dangers
from schottky.readers.run_folder import DANGER_NAME, read_lines

#: A garbled identity looks like the wrong instrument, and is as well worth another try.
LINK_FAULTS = (LinkError, WrongInstrumentError)

_FIRST_BACKOFF_S, _LONGEST_BACKOFF_S = 1.0, 30.0
_BACKOFF_SLICE_S = 1.0
_STOPS = (Stopped, KeyboardInterrupt, SystemExit)
_KNOWN_FAULTS = (RunFailed, InstrumentError, ConfigError)
_WHY_NOT_SHUT_DOWN = "Instruments are in use. Stop or disconnect first, to leave the sample safe."


@dataclass(frozen=True)
class RunDuties:
    """What the guardian does for a run, besides making the bench safe."""

    folder: Path
    notify_command: tuple[str, ...] = ()
    auto_resume: bool = False
    attempt: Attempt | None = None


@dataclass(frozen=True)
class Outcome:
    """What cut the work short, if anything did, and what could not be confirmed off after it."""

    error: BaseException | None
    dangers: tuple[str, ...] = ()

    @property
    def is_stop(self) -> bool:
        return isinstance(self.error, _STOPS)

    @property
    def is_crash(self) -> bool:
        return not isinstance(self.error, (*_STOPS, *_KNOWN_FAULTS, type(None)))

    @property
    def reason(self) -> str | None:
        if self.is_crash:
            return f"Internal error: {self.error!r}. Please report it."
        if isinstance(self.error, KeyboardInterrupt | SystemExit):
            return BY_THE_OPERATOR
        return str(self.error) if self.error else None


class Custody:
    """Inside its `with` block: `lock`, then `keep` the work, which begins with `take`.

    `holder` names the user of the bench to other programs. The recipe's [run] table says what
    becomes of a heater that was taken, and how long a lost instrument is waited for.
    """

    def __init__(
        self,
        recipe: Recipe,
        bench: Bench,
        context: RunContext,
        holder: str,
        *,
        guard: bool = True,
        keep_awake: bool = True,
    ) -> None:
        self.context = context
        self.instruments = Instruments(bench, context)
        self.watch = CryostatWatch(self.instruments, context)
        self.began_ns = time.time_ns()
        self.is_awake = False
        self._recipe, self._holder = recipe, holder
        self._guard, self._keep_awake = guard, keep_awake
        self._duties: RunDuties | None = None
        self._guardian: GuardianLink | None = None
        self._held, self._locks = ExitStack(), ExitStack()
        self._is_locked = self._has_crashed = False
        self._roles: set[str] = set()
        self._unsafe_roles: tuple[str, ...] = ()
        self._may_end = threading.Event()
        context.heartbeat.note_heater(is_ours=False)

    def __enter__(self) -> Self:
        with ExitStack() as held:
            self.is_awake = held.enter_context(stay_awake(self._keep_awake))
            held.enter_context(on_session_end(self._end_before_windows_does, _WHY_NOT_SHUT_DOWN))
            held.callback(self.let_windows_end)
            held.callback(self.dismiss_guardian)
            held.callback(self._locks.close)
            self._held = held.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._held.close()

    @property
    def bench(self) -> Bench:
        return self.instruments.bench

    @property
    def folder(self) -> Path:
        """Where the guardian leaves word."""
        if self._duties:
            return self._duties.folder
        digest = hashlib.sha256(self.bench.source.address.encode()).hexdigest()
        return user_folder("guardian", digest[:16])

    @property
    def roles(self) -> set[str]:
        """What is ours to switch off. A later run that takes an instrument takes that over."""
        addresses = self.bench.addresses
        return {one for one in self._roles if not is_claimed_since(addresses[one], self.began_ns)}

    @property
    def has_heater(self) -> bool:
        return "controller" in self.roles

    def lock(self) -> None:
        """Keep other programs off the instruments. Raises ConfigError if one has them."""
        with waiting_for("the instruments to be free", self.context):
            self._locks.enter_context(hold_bench(self.bench))
        self._is_locked, self.began_ns = True, time.time_ns()

    def follow(self, recipe: Recipe, bench: Bench, duties: RunDuties) -> None:
        """A run's settings, at its start and whenever they change. The guardian hears at once."""
        self._recipe, self.instruments.bench, self._duties = recipe, bench, duties
        if self._guardian:
            self._guardian.change_orders(self._orders())
        if self._roles:
            self._sign()

    def take(self, inherited: Iterable[str] = ()) -> None:
        """Start the guardian and connect, with the output off. Raises InstrumentError.

        The `inherited` roles are ours to switch off even if they do not answer.
        """
        if self._guardian:
            self._guardian.change_orders(self._orders())
        elif self._guard:
            self._guardian = GuardianLink(self._orders(), self.context, self.instruments.close)
        for role in inherited:
            self._answer_for(role)
        with waiting_for("the instruments to answer", self.context):
            self.instruments.connect()
        self._answer_for("source")
        if not self._duties and (dangers := read_lines(self.folder, DANGER_NAME)[1:]):
            told = "The bench was not confirmed safe when it was last left"
            self.context.notice("warning", f"{told}: {' '.join(dangers)}")
            with suppress(OSError):
                post_dangers(self.folder, ())

    def wait_for_guardian(self) -> None:
        """Before anything is sourced or heated. Raises RunFailed."""
        if (guardian := self._guardian) and not guardian.is_ready:
            with waiting_for("the guardian to start", self.context, guardian.whereabouts):
                guardian.wait_until_ready()

    def take_heater(self) -> None:
        """Before the heater is switched on: from here a crash switches it off."""
        self.wait_for_guardian()
        self._answer_for("controller")

    def switch_heater_off(self) -> None:
        self.instruments.switch_heater_off()
        self._roles.discard("controller")
        self.context.heartbeat.note_heater(is_ours=False)

    def keep(self, work: Callable[[], object]) -> Outcome:
        """Do the work, and however it ends, make the bench safe and unlock it."""
        error = None
        try:
            with self.context.control.heeding(Stopped):
                work()
        except (Exception, KeyboardInterrupt, SystemExit) as raised:
            error = raised
        self._has_crashed = Outcome(error).is_crash and self._duties is not None
        if self._guardian and not self._has_crashed:
            self._guardian.forbid_resume()
        if not self._is_locked:
            self._unsafe_roles = tuple(self.roles)  # Only the guardian waits for its turn.
            return Outcome(error)
        heater = self._recipe.run.heater_after_failure if error else self._recipe.heater_at_the_end
        has_tripped = isinstance(error, SafetyTrip | TripError)
        dangers = self._let_go(heater_off=has_tripped or (self.has_heater and heater == "off"))
        self._unsafe_roles = tuple(dangers)
        return Outcome(error, tuple(dangers.values()))

    def lend(self) -> None:
        """Unlock the bench for a run. A heater stays on, and the guardian on duty.

        A source that is not confirmed off stays ours until the run has switched it off.
        """
        self._let_go(heater_off=False)

    def take_back(self) -> None:
        """Raises ConfigError or InstrumentError."""
        roles = self._roles = self.roles
        self.context.heartbeat.note_heater(is_ours="controller" in roles)
        self.lock()
        self.instruments.forget()
        self.take(list(roles))

    def reconnect(
        self,
        error: InstrumentError,
        watch: Callable[[], object],
        wait: Callable[[float], object],
        give_way: Callable[[], bool] = lambda: False,
    ) -> bool:
        """Try until every instrument answers and the output is off. Raises RunFailed.

        `watch` minds the cryostat meanwhile. Returns False as soon as it is to `give_way`.
        """
        context, patience_s = self.context, self._recipe.run.reconnect_s
        context.notice("warning", str(error))
        context.activity("reconnecting", "Reconnecting to the instruments.")
        if self.instruments.output_on is not False:
            context.notice("error", "The output cannot be switched off until the source answers.")
        deadline_s, backoff_s = context.clock.now_s() + patience_s, _FIRST_BACKOFF_S
        while failure := self._try_to_connect(watch):
            if context.clock.now_s() >= deadline_s:
                reason = f"No connection after {format_duration(patience_s)}. {failure}"
                raise RunFailed(reason) from error
            for _ in range(round(backoff_s / _BACKOFF_SLICE_S)):
                if give_way():
                    return False
                wait(_BACKOFF_SLICE_S)
            backoff_s = min(2 * backoff_s, _LONGEST_BACKOFF_S)
        # Whoever asked for a bias meanwhile may have their hands on the sample by now.
        context.control.end_bias()
        return True

    def dismiss_guardian(self) -> None:
        """It first keeps trying to switch off what could not be confirmed off."""
        if guardian := self._guardian:
            self._guardian = None
            guardian.release(self._unsafe_roles, self._has_crashed)

    def let_windows_end(self) -> None:
        """Nothing that must outlast a sign-out is left to do."""
        self._may_end.set()

    def _end_before_windows_does(self) -> None:
        advice = " Resume the run." if self._duties else ""
        self.context.control.fail(f"Windows signed out, shut down or closed the console.{advice}")
        self._may_end.wait()

    def _try_to_connect(self, watch: Callable[[], object]) -> InstrumentError | None:
        failure = None
        self.instruments.close()
        # Even with the source away, the cryostat must still be watched.
        for step in (self.instruments.connect, watch):
            try:
                step()
            except LINK_FAULTS as error:
                failure = failure or error
        return failure

    def _let_go(self, heater_off: bool) -> dict[str, str]:
        """Returns, by role, what could not be confirmed off."""
        roles = ["source"] * ("source" in self._roles)
        roles += ["controller"] * bool(heater_off and self.bench.controller)
        with self._locks:
            dangers = {role: why for role in roles if (why := self.instruments.secure(role))}
            self.instruments.close()
        self._is_locked = False
        if "source" not in dangers:
            self._roles.discard("source")
        return dangers

    def _answer_for(self, role: str) -> None:
        self._roles.add(role)
        self.context.heartbeat.note_heater(is_ours="controller" in self._roles)
        if self._guardian:  # The claim sends any earlier guardian home.
            self._guardian.wait_until_ordered()
        claim(self.bench.addresses[role], self.began_ns)
        self._sign()

    def _sign(self) -> None:
        sign_for(self.bench, self._holder, self._duties.folder if self._duties else None)

    def _orders(self) -> Orders:
        bench, duties = self.bench, self._duties or RunDuties(self.folder)
        roles: tuple[str, ...] = ("source",)
        if bench.controller and self._recipe.run.heater_after_failure == "off":
            roles += ("controller",)
        return Orders(
            runner_pid=os.getpid(),
            runner_started_s=psutil.Process().create_time(),
            may_kill=is_our_program(),
            began_ns=self.began_ns,
            recipe=self._recipe,
            bench=bench,
            # Simulators in this process die with it: only a resume is left to rehearse.
            roles=() if bench.is_built_in else roles,
            is_run=self._duties is not None,
            **vars(duties),
        )
