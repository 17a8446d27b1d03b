"""The search of `minimum_time`: spread a wavefront, and optimise the paths that pass the goal."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from liedp._support.checks import Array
from liedp.planning.arrival import TIE, Arrival, Attempt
from liedp.planning.heuristics import heuristics
from liedp.planning.routes import authority, distinct
from liedp.planning.simulate import Schedule
from liedp.planning.switches import perturbed_copies
from liedp.planning.time_value import guide, miss_penalty
from liedp.planning.trajectory import NoRouteError
from liedp.planning.wavefront import Tips, Wavefront
from liedp.problem import ControlSet, Model
from liedp.problem.drift import ADVICE, drift_frequency

# The farthest that a drift may carry a path.
_MOST_RADIANS = 200
# The routes that are optimised coarsely, and the most that are then refined.
_ROUTES, _FINALISTS = 10, 3
# Few intervals overstate the time, so the optimiser may pass max_duration by this factor.
_OVERRUN = 1.2


class Search:
    """Everything that has been tried. `run` yields often, so that it can be cut short."""

    def __init__(self, arrival: Arrival, model: Model, mesh: Array) -> None:
        """The front spreads in the `model` by the controls `mesh`, and `arrival` optimises."""
        self.arrival, self.model, self.mesh = arrival, model, mesh
        self._tuning = heuristics(model)
        self.tried: list[Attempt] = []
        self._closed: dict[int, Attempt] = {}
        #: The least miss of any allowed path, and its time.
        self.closest = float(arrival.goal.miss(arrival.start[None])[0]), 0.0
        #: The time to go from the start, and the limit that ended the search, if any did.
        self.estimate, self.limit = math.inf, ""
        self.pruned, self.binding = False, set[str]()

    def run(self, guesses: list[Schedule]) -> Iterator[None]:
        arrival, model = self.arrival, self.model
        self.tried += map(arrival.attempt, guesses)
        yield from self._optimise(guesses)
        if not model.scales.top_speed:
            return
        time_left = guide(model, arrival.goal, self.mesh)
        self.estimate = float(time_left(arrival.start[None], 0)[0])
        arc = self._tuning.front_arc
        for length in (arc, arc / 2):
            parts = model, arrival.start, arrival.goal, self.mesh
            yield from self._spread(Wavefront(*parts, time_left, length))
            best = self.best()
            if (best and not self.exceeds_estimate(best)) or "radians" in self.limit:
                break

    def best(self) -> Attempt | None:
        arrival, horizon = self.arrival, self.model.horizon
        solved = [one for one in self.tried if arrival.solves(one) and one.time <= horizon]
        # A miss within the tolerance can save time, so times are compared only once it is closed.
        for one in solved:
            if id(one) not in self._closed:
                self._closed[id(one)] = arrival.close_miss(one, horizon)
        landed = list(filter(arrival.solves, self._closed.values()))
        quickest = min((one.time for one in landed), default=0.0)
        # Of those that tie, the one with the fewest switches.
        tied = (one for one in landed if one.time <= quickest * (1 + TIE))
        return min(tied, key=lambda one: (len(one.states), one.time), default=None)

    def exceeds_estimate(self, best: Attempt) -> bool:
        """Whether it is slower than the grid's estimate by more than the grid's error explains."""
        return best.time > 1.5 * self.estimate + 0.4 * miss_penalty(self.model)

    def _spread(self, front: Wavefront) -> Iterator[None]:
        """Optimise the paths that pass the goal, whenever the front is past what they promise."""
        model, self.limit = self.model, ""
        rate, turning = miss_penalty(model), drift_frequency(model)
        passes: list[tuple[Tips, Array]] = []
        promise, pause, quickest = math.inf, 0.0, math.inf
        for tips, misses in front:
            yield
            self.pruned, self.binding = front.pruned, front.binding
            timely = tips.times <= model.horizon
            self.closest = min(
                [self.closest, *zip(misses[timely], tips.times[timely], strict=True)]
            )
            # The front's paths are a little slow, so one a little behind the quickest may yet win.
            if (hopeful := tips.times < 1.05 * quickest).any():
                passes.append((tips.take(hopeful), misses[hopeful]))
                promise = min(promise, (tips.times + rate * misses).min())
            if front.time * turning > _MOST_RADIANS:
                self.limit = f"paths on which the drift turns by {_MOST_RADIANS} radians"
                return
            if front.time > max(pause, promise):
                yield from self._optimise(self._routes(front, passes))
                passes, promise, pause = [], math.inf, 1.3 * front.time
                quickest = min(
                    (one.time for one in filter(self.arrival.solves, self.tried)), default=math.inf
                )
            if front.time > 1.05 * quickest:
                break
        if passes:
            yield from self._optimise(self._routes(front, passes))
        if not self.best():
            self.tried.sort(key=lambda one: (not one.feasible, round(one.miss, 3), one.time))
            for one in self.tried[:4]:
                self.tried.append(self.arrival.approach(one.schedule, model.horizon))
                yield
        if front.pruned and self.estimate < model.horizon:
            self.limit = "the number of paths that it can hold"

    def _routes(self, front: Wavefront, passes: list[tuple[Tips, Array]]) -> list[Schedule]:
        """Distinct paths among the passes: the quick ones and the close ones in turn."""
        model, rate = self.model, miss_penalty(self.model)
        tips = Tips(*map(np.concatenate, zip(*(tips for tips, _ in passes), strict=True)))
        misses = np.concatenate([misses for _, misses in passes])
        orders = [np.argsort(tips.times + weight * rate * misses)[:150] for weight in (0.4, 1, 3)]
        ranked = front.schedules(tips.take(np.array([*dict.fromkeys(np.ravel(orders, "F"))])))
        spacing = min(0.5, authority(model) * ranked[1 % len(ranked)].durations.sum() / 5)
        # A front that has had room for every path ranks them well.
        most = _FINALISTS if self._tuning.front_in_step and not front.pruned else _ROUTES
        return [ranked[i] for i in distinct(model, self.arrival.start, ranked, spacing, most)]

    def _optimise(self, routes: list[Schedule]) -> Iterator[None]:
        arrival, model = self.arrival, self.model
        longest = _OVERRUN * model.horizon
        arrived: list[Attempt] = []
        averaged = self._tuning.smooths_controls and not arrival.switching

        def starts() -> Iterator[Schedule]:
            yield from routes
            if averaged and self.pruned and arrived:
                yield from perturbed_copies(min(arrived, key=lambda one: one.time).schedule, model)

        for route in starts():
            self.tried.append(arrival.coarse(route, longest))
            arrived += filter(arrival.arrives, self.tried[-1:])
            yield
        if not arrived:
            return
        arrived.sort(key=lambda one: one.time)
        close = [one for one in arrived if one.time <= 1.03 * arrived[0].time]
        if self._tuning.smooths_controls:  # equal times are one path or its mirror images
            gaps = np.diff([one.time for one in close], prepend=0)
            close = [one for one, gap in zip(close, gaps, strict=True) if gap > 1e-4 * one.time]
        spacing = min(0.2, 0.05 * arrived[0].time * authority(model))
        schedules, refined = [one.schedule for one in close], []
        finalists = [
            close[i] for i in distinct(model, arrival.start, schedules, spacing, _FINALISTS)
        ]
        if averaged:
            arrival = dataclasses.replace(arrival, switching=True)
            finalists = [arrival.free_switching_times(one, longest) for one in finalists]
            finalists.sort(key=lambda one: (not arrival.arrives(one), one.time))
        for one in finalists:
            refined.append(arrival.refine(one, longest, model.horizon))
            self.tried.append(refined[-1])
            yield
            if averaged and arrival.solves(refined[-1]):  # sharpening has ranked them
                break
        if arrival.levels is not None and isinstance(arrival.model.controls, ControlSet):
            # A singular arc may need a control that lies between the levels.
            best = min(refined, key=lambda one: (not arrival.solves(one), one.time))
            freed = dataclasses.replace(arrival, levels=None)
            self.tried.append(freed.refine(best, longest, model.horizon))

    def refusal(self) -> NoRouteError:
        arrival, model, goal = self.arrival, self.model, self.arrival.goal
        ends = [
            (one.miss, one.time)
            for one in self.tried
            if one.feasible and one.time <= model.horizon * (1 + 1e-9)
        ]
        miss, when = map(float, min([self.closest, *ends]))
        late = [one.time for one in self.tried if arrival.solves(one)]
        verdict, advice = (
            "the goal is unreachable",
            "every path was followed, as far as the grid can tell",
        )
        if self.pruned:
            advice = f"the grid estimates the least time at {self.estimate:.3g}"
        if late:
            advice = f"a route of duration {min(late):.6g} was found"
        elif self.limit:
            verdict = f"the search gave up at its limit, {self.limit}, with no route"
            advice = (
                ADVICE if "radians" in self.limit else "a route may exist, and a guess may find it"
            )
        for name in sorted(self.binding):
            advice += f". Paths were cut off by {name}, which may be too tight"
        error = NoRouteError(
            f"{verdict} within max_duration={model.horizon:g}: the closest approach was "
            f"{miss * goal.slope:.6g}, at time {when:.6g}; {advice}"
        )
        error.closest_approach = miss * goal.slope
        return error
