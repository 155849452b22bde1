"""Changing a paused run. Whatever lets it measure first puts the form on screen in force."""

from collections.abc import Callable
from functools import partial
from typing import Any

from app.launch import Launch
from app.window.run.consent import Consent, recipe_differences, with_consent
from app.window.run.presenter import RunPresenter
from app.window.setup.bench_panel import BenchPanel
from app.window.setup.forms import describe_problem
from app.window.setup.recipe_panel import RecipePanel
from app.window.widgets.messages import Messages
from procedures import Again, ConfigError, Recipe, plan_run

_APPLY, _UNDO = "Apply the changes", "Go on without them"


class Changer:
    def __init__(
        self, bench: BenchPanel, recipe: RecipePanel, presenter: RunPresenter, messages: Messages
    ) -> None:
        self._bench, self._recipe = bench, recipe
        self._presenter, self._messages = presenter, messages
        self._in_force: Recipe | None = None
        self._tables: dict[str, Any] = {}
        #: Whether the run is one sweep, made of a form that may describe a whole series.
        self.is_single_sweep = False

    @property
    def is_open(self) -> bool:
        """Whether the run takes changes just now."""
        presenter = self._presenter
        return presenter.is_paused and not (presenter.is_stopping or presenter.is_ending)

    def begin(self, recipe: Recipe, is_single_sweep: bool = False) -> None:
        """The form on screen describes this recipe, which is about to run."""
        self._in_force, self.is_single_sweep = recipe, is_single_sweep
        self._tables = self._recipe.form.read()[0]
        self._allow_answers(True)

    def check(self) -> None:
        """Show the plan that the form would give, or what is wrong with it."""
        if (launch := self._presenter.launch) is None or self._in_force is None:
            return
        is_changed = True
        try:
            shown = self._recipe.to_run(self.is_single_sweep)
            plan = plan_run(shown, launch.bench)
        except ConfigError as error:
            left = self._recipe.form.show_problems(error.problems)
            self._recipe.show_no_plan(left if error.problems else [str(error)])
        else:
            is_changed = bool(recipe_differences(self._in_force, shown))
            self._recipe.show_plan(plan, shown, "Changed: Continue applies it." * is_changed)
        self._allow_answers(not (is_changed and self.is_open))

    def _allow_answers(self, is_allowed: bool) -> None:
        """An answer can start a sweep, which must not have other settings than those on screen."""
        for prompt in self._presenter.prompts:
            prompt.setEnabled(is_allowed)

    def pause_or_continue(self) -> None:
        if self._presenter.follower.folder:
            self._presenter.follower.pause_or_continue()
        elif self._presenter.is_paused:
            self._with_the_form(lambda _: self._presenter.carry_on())
        else:
            self._presenter.pause()

    def measure_now(self) -> None:
        if self._presenter.is_paused:
            self._with_the_form(self._measure_now)
        elif launch := self._presenter.launch:
            self._measure_now(launch)

    def measure_again(self, point: Again, words: str) -> None:
        def ask_for(launch: Launch) -> None:
            launch.measure_again(point)
            self._messages.reply(
                f"{words} will be measured again when you press Continue. The new sweep takes the "
                "place of the old one, whose file is kept."
            )

        self._with_the_form(ask_for)

    def _measure_now(self, launch: Launch) -> None:
        launch.control.measure_now()
        self._messages.record("A sweep was asked for now, without waiting to settle.")

    def _with_the_form(self, then: Callable[[Launch], object]) -> None:
        with_consent(self._recipe, partial(self._attempt, self._presenter.launch, then))

    def _attempt(
        self, launch: Launch | None, then: Callable[[Launch], object], consent: Consent
    ) -> None:
        if launch is None or launch is not self._presenter.launch or not self.is_open:
            return
        try:
            self._put_in_force(launch, consent)
            then(launch)
        except ConfigError as error:
            self._refuse(error)

    def _put_in_force(self, launch: Launch, consent: Consent) -> None:
        assert self._in_force is not None
        shown = self._recipe.to_run(self.is_single_sweep)
        if not (lines := recipe_differences(self._in_force, shown)):
            return
        plan_run(shown, launch.bench)  # Refused before any question about it.
        lead = "Set up has changed. Finished sweeps are kept, and the record notes the change."
        if consent.choice("\n".join([lead, "", *lines]), _APPLY, _UNDO) == _UNDO:
            self._undo()
            return
        if shown.sweep != self._in_force.sweep or shown.devices != self._in_force.devices:
            consent.to_voltage(shown)
        launch.change(shown, None if launch.bench.is_built_in else self._bench.limits())
        self.begin(shown, self.is_single_sweep)
        self.check()

    def _undo(self) -> None:
        self._recipe.form.load(self._tables)
        self.check()

    def _refuse(self, error: ConfigError) -> None:
        if not error.problems:
            self._messages.complain(str(error))
            return
        self._recipe.point_out(error)
        reasons = " ".join(describe_problem(*problem) for problem in error.problems.items())
        self._messages.reply(
            f"The run stays paused and unchanged. {reasons}",
            "error",
            offer=("Undo the changes", self._undo_if_paused),
        )

    def _undo_if_paused(self) -> None:
        if self.is_open:
            self._undo()
