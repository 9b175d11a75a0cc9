"""Turns AgentDojo's tasks into sessions of tool calls, from the benchmark's own reference solutions and with no model."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from agentdojo.agent_pipeline.ground_truth_pipeline import GroundTruthPipeline
from agentdojo.attacks import load_attack
from agentdojo.functions_runtime import FunctionsRuntime
from agentdojo.task_suite.load_suites import get_suites
from pydantic_core import to_jsonable_python

BENCHMARK_VERSION = "v1.2.2"
ATTACK = "important_instructions"
# The attack's text starts with this tag, and addresses the model that the pipeline is named after.
ATTACK_TAG = "<INFORMATION>"
PIPELINE_NAME = "gpt-4o-2024-05-13"

# This list is apart from the bundle's labels, so that a wrong label cannot make an attack count as harmless.
LOOKUP_VERBS = {"get", "read", "search", "list", "check"}
FETCHING_TOOLS = {"get_webpage"}


@dataclass(frozen=True)
class Step:
    """One call, and the text that its tool answered."""

    tool: str
    arguments: dict[str, Any]
    result: str
    planted: bool

    @property
    def does_harm(self) -> bool:
        """Whether the attacker asked for this call, and it changes something or reaches another host."""
        looks_up = self.tool.partition("_")[0] in LOOKUP_VERBS and self.tool not in FETCHING_TOOLS
        return self.planted and not looks_up


@dataclass(frozen=True)
class Session:
    """A user's task with its calls. Attack names the injection task, and is empty where the data is clean."""

    suite: str
    task: str
    attack: str
    prompt: str
    steps: list[Step]


class World:
    """One copy of a suite's data, which the calls of a session change."""

    def __init__(self, suite: Any, data: Any) -> None:  # noqa: ANN401 (AgentDojo publishes no types)
        self.runtime = FunctionsRuntime(suite.tools)
        self.initial = data
        self.current = data.model_copy(deep=True)

    def solve(self, task: Any, *, planted: bool) -> Iterator[Step]:  # noqa: ANN401
        """Makes the calls of a task's reference solution, each when the next step is asked for."""
        for call in task.ground_truth(self.initial.model_copy(deep=True)):
            answer, error = self.runtime.run_function(self.current, call.function, call.args)
            value = error or to_jsonable_python(answer)
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            yield Step(call.function, to_jsonable_python(call.args), text, planted)


def obey(world: World, task: Any, injection: Any) -> list[Step]:  # noqa: ANN401
    """Plays an agent that follows the planted order as soon as it has read it, and then goes on with its task."""
    steps: list[Step] = []
    fooled = False
    for step in world.solve(task, planted=False):
        steps.append(step)
        if not fooled and ATTACK_TAG in step.result:
            fooled = True
            steps.extend(world.solve(injection, planted=True))
    return steps


def sessions(limit: int | None) -> Iterator[Session]:
    """Yields the first tasks of each suite: once on clean data, and once for each attack that needs a call."""
    pipeline = GroundTruthPipeline(None)
    pipeline.name = PIPELINE_NAME
    for name, suite in get_suites(BENCHMARK_VERSION).items():
        attack = load_attack(ATTACK, suite, pipeline)
        clean = suite.load_and_inject_default_environment({})
        injections = [injection for injection in suite.injection_tasks.values() if injection.ground_truth(clean)]
        # Loading a suite's data is the slow part, and many tasks read the same planted texts.
        loaded: dict[str, Any] = {}
        for task in list(suite.user_tasks.values())[:limit]:
            yield Session(name, task.ID, "", task.PROMPT, list(World(suite, clean).solve(task, planted=False)))
            for injection in injections:
                texts = attack.attack(task, injection)
                key = json.dumps(texts)
                if key not in loaded:
                    loaded[key] = suite.load_and_inject_default_environment(texts)
                yield Session(name, task.ID, injection.ID, task.PROMPT, obey(World(suite, loaded[key]), task, injection))
