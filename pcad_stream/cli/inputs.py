"""The curves that a command's INPUT arguments name."""

from argparse import Namespace
from collections.abc import Iterator

from pcad_stream.cli.terminal import note
from pcad_stream.errors import UserError
from pcad_stream.formats.files.read import Reading, ReadOptions, read_inputs
from pcad_stream.method.curve import Curve

_PROBLEMS_SHOWN = 20


class Inputs:
    """Reports what cannot be read and goes on; fails only if nothing can be."""

    def __init__(self, args: Namespace) -> None:
        self._paths = args.inputs
        self._options = ReadOptions(catalog=args.catalog)

    def readings(self) -> Iterator[Reading]:
        problems: list[str] = []
        count = 0

        def report(problem: str) -> None:
            nonlocal count
            count += 1
            if count <= _PROBLEMS_SHOWN:
                problems.append(problem)

        found = False
        for reading in read_inputs(self._paths, self._options, report):
            found = True
            while problems:
                note(f"pcad: skipped {problems.pop(0)}")
            yield reading
        if not found:
            more = f" (and {count - 1} more problems)" if count > 1 else ""
            raise UserError(problems[0] + more if problems else f"no curves in {', '.join(self._paths)}")
        for problem in problems:
            note(f"pcad: skipped {problem}")
        if count > _PROBLEMS_SHOWN:
            note(f"pcad: skipped {count - _PROBLEMS_SHOWN} more")

    def curves(self) -> Iterator[Curve]:
        return (reading.curve for reading in self.readings())
