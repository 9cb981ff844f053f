"""Replays the timeline of a run on one thread through the scheduler's rules, on any number of cores.

src/pipeline/schedule/timeline.rs describes the file. Each item of a job takes as long as it did on one thread, so the
simulation knows nothing of memory bandwidth, of caches, or of contention for locks.
"""

import heapq
import itertools
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

# Nanoseconds. The first two are the scheduler's; the others are what a hand-over costs a thread that polls or sleeps.
POLLING = 150_000
MOST_RUNNING = 4
NOTICING = 1_000
WAKING = 50_000


@dataclass
class Step:
    """An event, and the time that one thread worked alone before it."""

    alone: int
    kind: str
    number: int = 0
    numbers: list[int] = field(default_factory=list)


@dataclass
class Timeline:
    caller: list[Step]
    tasks: dict[int, list[Step]]

    def steps(self) -> Iterator[Step]:
        return itertools.chain(self.caller, *self.tasks.values())

    def alone(self) -> int:
        return sum(step.alone for step in self.steps())

    def total(self) -> int:
        return self.alone() + sum(sum(step.numbers) for step in self.steps() if step.kind == "job")

    def serial_share(self) -> float:
        return self.alone() / self.total()


def read(path: Path) -> Timeline:
    """Read the second half of a run, by when all kernels have been compiled. It is cut where no task is waiting."""
    lines = [line.split(maxsplit=3) for line in path.read_text().splitlines()]
    waiting = itertools.accumulate((line[1] == "submit") - (line[1] == "end") for line in lines)
    cuts = [i for i, count in enumerate(waiting) if count == 0 and lines[i][1] == "end"]
    first, last = cuts[len(cuts) // 2], cuts[-2]
    timeline = Timeline([], {})
    running = [timeline.caller]
    before = int(lines[first][0])
    for time, kind, *rest in lines[first + 1 : last + 1]:
        step = Step(int(time) - before, kind, *map(json.loads, rest))
        before = int(time)
        if kind == "job":
            step.alone = max(0, step.alone - sum(step.numbers))
        running[-1].append(step)
        if kind == "begin":
            running.append(timeline.tasks.setdefault(step.number, []))
        elif kind == "end":
            running.pop()
    return timeline


@dataclass
class Job:
    task: int | None
    seats: int
    items: list[int]
    helpers: int = 0

    def wants_help(self) -> bool:
        return bool(self.items) and self.helpers < self.seats


# A thread yields how long it is busy, or None to wait until something happens.
Thread = Iterator[int | None]


class Machine:
    def __init__(self, timeline: Timeline, cores: int) -> None:
        self.timeline = timeline
        self.cores = cores
        self.after: dict[int, list[int]] = {}  # the tasks that are not done, and what each follows
        self.running: set[int] = set()
        self.flushed_up_to = 0
        self.jobs: list[Job] = []
        self.has_news = False

    def can_start(self, task: int) -> bool:
        return task not in self.running and not any(earlier in self.after for earlier in self.after[task])

    def help(self, job: Job) -> Thread:
        job.helpers += 1
        while job.items:
            yield job.items.pop()
        job.helpers -= 1
        self.has_news = True

    def share(self, step: Step, task: int | None) -> Thread:
        job = Job(task, min(step.number, self.cores) - 1, step.numbers[::-1])
        self.jobs.append(job)
        self.has_news = True
        while job.items:
            yield job.items.pop()
        self.jobs = [other for other in self.jobs if other is not job]
        while job.helpers:
            yield None

    def run_task(self, task: int) -> Thread:
        self.running.add(task)
        yield from self.perform(self.timeline.tasks[task], task)
        self.running.remove(task)
        del self.after[task]
        self.has_news = True

    def work_once(self, may_join: Callable[[Job], bool], may_start: Callable[[int], bool]) -> Thread:
        if job := next((job for job in self.jobs if job.wants_help() and may_join(job)), None):
            yield from self.help(job)
        elif task := next((task for task in self.after if may_start(task) and self.can_start(task)), None):
            yield from self.run_task(task)
        else:
            yield None

    def wait(self, wanted: set[int]) -> Thread:
        needed = set(wanted)
        for task in reversed(self.after):
            needed.update(self.after[task] if task in needed else ())
        while not wanted.isdisjoint(self.after):
            yield from self.work_once(lambda job: job.task in needed, lambda task: task in needed)

    def perform(self, steps: list[Step], task: int | None) -> Thread:
        for step in steps:
            yield step.alone
            if step.kind == "job":
                yield from self.share(step, task)
            elif step.kind == "submit":
                self.after[step.number] = step.numbers
            elif step.kind == "flush":
                self.flushed_up_to = max(self.after, default=0)
                self.has_news = True
            elif step.kind == "wait":
                yield from self.wait({step.number})
            elif step.kind == "fence":
                yield from self.wait({task for task in self.after if task <= step.number})

    def serve(self) -> Thread:
        while True:
            has_room = len(self.running) < MOST_RUNNING
            yield from self.work_once(lambda _: True, lambda task: has_room and task <= self.flushed_up_to)  # noqa: B023

    def run(self) -> int:
        """Return the nanoseconds until the caller has done all its steps."""
        threads = [self.perform(self.timeline.caller, None), *(self.serve() for _ in range(self.cores - 1))]
        due = [(0, number) for number in range(self.cores)]
        idle_since: dict[int, int] = {}
        while True:
            now, number = heapq.heappop(due)
            try:
                busy = next(threads[number])
            except StopIteration:
                return now
            if busy is None:
                idle_since[number] = now
            else:
                heapq.heappush(due, (now + busy, number))
            if self.has_news:
                self.has_news = False
                for idler, since in idle_since.items():
                    heapq.heappush(due, (now + (NOTICING if now - since < POLLING else WAKING), idler))
                idle_since.clear()


def speed_up(timeline: Timeline, cores: int) -> float:
    return timeline.total() / Machine(timeline, cores).run()
