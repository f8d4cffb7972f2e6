"""What a hook looked at in the target, so that its stored answer is reused only while all of that is unchanged.

Names and versions of distributions would not do: an editable install changes under the same version.
Nothing here depends on a time stamp.
"""

import hashlib
import os
from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import Any

from bundler.target.environment import Environment


class Question(StrEnum):
    MODULE = "module"  # where a top-level module is
    LISTING = "listing"  # what a folder holds
    CONTENT = "content"  # what a file holds
    KIND = "kind"  # whether a path is a file, a folder or nothing


def gather(questions: Iterable[tuple[Question, str]], environment: Environment) -> dict[str, Any]:
    asked = sorted(questions)
    return {"questions": asked, "digest": _digest_of_answers(asked, environment)}


def holds(evidence: dict[str, Any], environment: Environment) -> bool:
    return bool(evidence["digest"] == _digest_of_answers(evidence["questions"], environment))


def digest_of(file: str) -> str:
    """Empty for anything that cannot be read."""
    try:
        if not os.path.isfile(file):  # opening a named pipe would block
            return ""
        with open(file, "rb") as opened:
            return hashlib.sha256(opened.read()).hexdigest()
    except OSError:
        return ""


def _digest_of_answers(questions: Iterable[Sequence[str]], environment: Environment) -> str:
    answers = [_answer(question, subject, environment) for question, subject in questions]
    return hashlib.sha256(ascii(answers).encode()).hexdigest()


def _answer(question: str, subject: str, environment: Environment) -> object:
    match question:
        case Question.MODULE:
            return environment.find(subject)
        case Question.LISTING:
            return [entry for entry in environment.listing(subject).items() if entry[0] != "__pycache__"]
        case Question.CONTENT:
            return digest_of(subject)
        case _:
            return os.path.isfile(subject), os.path.isdir(subject)
